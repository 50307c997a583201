"""The CPU time of the report on Germany, beside that of the first release in the same run.

`python -m benchmarks.report` exits 1 if the two did different work. It needs the repository's history, from
which it takes the release.
"""

import base64
import io
import os
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import DATA, RELEASE, ROOT, extract, markdown

REPEATS = 3
#: With no shock years both versions forecast from the same years, and backtest on the same windows.
PROGRAM = """
import sys, time
import mortbridge as mb
data = mb.read(sys.argv[1])
started = time.process_time()
mb.write_report(data, sys.argv[2], shock_years=[], paths=1000)
print(time.process_time() - started)
"""


def seconds(checkout: Path, page: Path) -> float:
    """In a new process, so that what a report imports is counted."""
    command = [sys.executable, "-c", PROGRAM, str(DATA / "deu-26-causes.csv.gz"), str(page)]
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True, text=True)
    return float(done.stdout)


def download(page: Path, name: str) -> pd.DataFrame:
    (content,) = re.findall(f'base64,([^"]*)" download="{name}.csv"', page.read_text(encoding="utf-8"))
    return pd.read_csv(io.BytesIO(base64.b64decode(content)))


def did_the_same(old: Path, new: Path) -> bool:
    """The same life tables, and a backtest of the same methods, origins and years ahead."""
    tables = [download(page, "life-tables")["e"] for page in (old, new)]
    cases = [download(page, "backtest-scores")[["sex", "model", "origin", "horizon"]] for page in (old, new)]
    return bool(np.allclose(*tables)) and set(cases[0].itertuples(False)) == set(cases[1].itertuples(False))


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        extract(RELEASE, folder / "release")
        old = folder / "old.html"
        new = folder / "new.html"
        pairs = [(seconds(folder / "release", old), seconds(ROOT, new)) for _ in range(REPEATS)]
        before, now = map(statistics.median, zip(*pairs, strict=True))
        same = did_the_same(old, new)
    row = {
        "First release": f"{before:.1f} s",
        "Now": f"{now:.1f} s",
        "Ratio": f"{before / now:.2f}",
        "Same work": "yes" if same else "NO",
    }
    print(markdown(pd.DataFrame([row])))
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
