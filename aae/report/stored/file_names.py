"""The names of the files that reports are made from, and of those that they write."""

RUN = "run.json"
RESULT = "result.json"
DETAILS = "details.json"
FAILURE = "failure.json"
TABLE = "result.csv"
LATEX = "result.tex"
PAGE = "report.html"
BATCH = "batch.npz"
FIGURE_KINDS = ("png", "svg", "pdf")
SUMMARIES = ("summary", "summary-2", "summary-3")  # one for each number that a sweep varies
_FIGURES = (
    *("entropy", "amplitudes", "profiles", "training", "circuit", "comparison", "depths"),
    *("factors", "fidelities", "examples", *SUMMARIES),
)
# All that a report may write, and so all that is cleared before the next.
REPORT = (TABLE, LATEX, PAGE, *(f"{name}.{kind}" for name in _FIGURES for kind in FIGURE_KINDS))
