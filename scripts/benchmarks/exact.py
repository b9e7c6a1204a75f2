"""Time and peak memory of ``aae FILE method=exact window=21`` on 500 stocks.

    python scripts/benchmarks/exact.py [wide] [long]

Each layout runs on 10 years of daily prices, and on ten times as many rows.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

STOCKS = 500
DAYS = 2520
WINDOW = 21


def write_prices(path: Path, days: int, layout: str) -> None:
    """A random walk with one market factor, to four decimals."""
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.csv

    rng = np.random.default_rng(0)
    returns = 0.005 * (rng.standard_normal((days, STOCKS)) + rng.standard_normal((days, 1)))
    frame = pd.DataFrame(
        (500 * np.exp(returns.cumsum(axis=0))).round(4),
        index=pd.bdate_range(end="2024-12-31", periods=days).strftime("%Y-%m-%d").rename("date"),
        columns=pd.Index([f"S{j:03}" for j in range(STOCKS)], name="ticker"),
    )
    table = (frame.stack().rename("close") if layout == "long" else frame).reset_index()
    plain = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(table), path, plain)


def measure(path: Path, output: Path) -> tuple[float, float]:
    """The seconds and the peak megabytes of the whole process."""
    command = [str(Path(sys.executable).with_name("aae")), str(path), "method=exact"]
    command += [f"window={WINDOW}", f"hydra.run.dir={output}"]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"aae failed on {path.name}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    print(f"{'layout':8}{'dates':>8}{'file MB':>9}{'windows':>9}{'seconds':>9}{'peak MB':>9}")
    for layout in sys.argv[1:] or ["wide", "long"]:
        for days in (DAYS, 10 * DAYS):
            with tempfile.TemporaryDirectory() as folder:
                path, output = Path(folder, "prices.csv"), Path(folder, "run")
                # In a process of its own, or the command would inherit its peak memory.
                with get_context("spawn").Pool(1) as pool:
                    pool.apply(write_prices, (path, days, layout))
                seconds, peak = measure(path, output)
                windows = len(json.loads((output / "result.json").read_text())["windows"])
                size = path.stat().st_size / 1e6
            print(f"{layout:8}{days:8}{size:9.0f}{windows:9}{seconds:9.1f}{peak:9.0f}", flush=True)


if __name__ == "__main__":
    main()
