"""Print the benchmark table as Markdown. Exits 1 if two answers differ."""

import argparse
import importlib
import sys
import time
import warnings

import pandas as pd

import mortbridge as mb
from benchmarks import earlier
from benchmarks.measure import RELEASE, Row, blas_of_r, markdown

MODULES = ("models", "smoothing", "decomposition", "trends", "forecasts", "reading", "scale", "earlier")
#: The modules that take many minutes, or gigabytes, at ten times the usual size.
LONG = ("reading", "scale")


def duration(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def cells(row: Row) -> dict[str, str]:
    return {
        "Method": row.method,
        "Size": row.size,
        "Ours": duration(row.seconds),
        "Baseline": row.baseline,
        "Its time": duration(row.baseline_seconds),
        "Ratio": "" if row.ratio is None else f"{row.ratio:,.{2 if row.ratio < 10 else 0}f}",
        "Peak MB": f"{row.peak / 1e6:,.0f}" if row.peak else "",
        "Same answer": {True: "yes", False: "NO", None: ""}[row.same if row.same is None else bool(row.same)],
    }


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("modules", nargs="*", help=f"some of {', '.join(MODULES)}; by default all")
    parser.add_argument(
        "--long", action="store_true", help="add 3,000 regions, 10,000 paths and 20 million rows"
    )
    parser.add_argument("--usual", action="store_true", help="only the usual sizes, not ten times them")
    parser.add_argument(
        "--against", default=RELEASE, help="the commit for `earlier`; by default that of 0.1.0"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.modules) - set(MODULES):
        parser.error(f"no benchmark named {unknown.pop()}")
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    rows: list[Row] = []
    for name in arguments.modules or MODULES:
        started = time.perf_counter()
        if name == "earlier":
            rows += earlier.rows(arguments.against)
        else:
            usual_only = arguments.usual or (name in LONG and not arguments.long)
            for scale in (1,) if usual_only else (1, 10):
                rows += importlib.import_module(f"benchmarks.{name}").rows(scale)
        print(f"{name} took {time.perf_counter() - started:.0f} s", file=sys.stderr)
    print(markdown(pd.DataFrame(map(cells, rows))))
    if set(arguments.modules or MODULES) - {"reading", "scale", "earlier"}:
        print(f"\nR's BLAS: {blas_of_r()}")
    return 0 if all(row.same is None or row.same for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
