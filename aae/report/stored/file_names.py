"""The names of the files that reports are made from, and of those that they write."""

RUN = "run.json"
RESULT = "result.json"
DETAILS = "details.json"
FAILURE = "failure.json"
TABLE = "result.csv"
PAGE = "report.html"
BATCH = "batch.npz"
FIGURE_KINDS = ("png", "svg")
_FIGURES = (
    *("entropy", "amplitudes", "profiles", "training", "circuit", "comparison", "depths"),
    *("fidelities", "examples", "summary"),
)
# All that a report may write, and so all that is cleared before the next.
REPORT = (TABLE, PAGE, *(f"{name}.{kind}" for name in _FIGURES for kind in FIGURE_KINDS))
