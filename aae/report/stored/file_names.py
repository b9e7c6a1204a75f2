"""The names of the files that reports are made from, and of those that they write."""

RUN = "run.json"
RESULT = "result.json"
DETAILS = "details.json"
FAILURE = "failure.json"
TABLE = "result.csv"
PAGE = "report.html"
BATCH = "batch.npz"
FIGURES = (
    *(
        "entropy",
        "amplitudes",
        "profiles",
        "training",
        "circuit",
        "comparison",
        "depths",
        "summary",
    ),
    *("fidelities", "examples"),
)
