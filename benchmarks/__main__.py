"""Print the benchmark table as Markdown. Exits 1 if a target is missed or two answers differ."""

import argparse
import importlib
import sys
import warnings

import pandas as pd

import mortbridge as mb
from benchmarks.measure import Row, markdown

MODULES = ("models", "smoothing", "decomposition", "trends", "forecasts", "reading", "scale")


def duration(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def cells(row: Row) -> dict[str, str]:
    targets = [f"ratio {row.target:.3g}"] if row.target else []
    targets += [f"under {row.peak_limit / 1e9:g} GB"] if row.peak_limit else []
    return {
        "Method": row.method,
        "Size": row.size,
        "Ours": duration(row.seconds),
        "Baseline": row.baseline,
        "Its time": duration(row.baseline_seconds),
        "Ratio": "" if row.ratio is None else f"{row.ratio:,.{2 if row.ratio < 10 else 0}f}",
        "Peak MB": f"{row.peak / 1e6:,.0f}" if row.peak else "",
        "Same answer": {True: "yes", False: "NO", None: ""}[row.same if row.same is None else bool(row.same)],
        "Target": f"{', '.join(targets)}: {'met' if row.met else 'MISSED'}" if targets else "",
    }


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("modules", nargs="*", help=f"some of {', '.join(MODULES)}; by default all")
    parser.add_argument(
        "--scale", type=int, choices=(1, 10), help="only the usual size, or only ten times it"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.modules) - set(MODULES):
        parser.error(f"no benchmark named {unknown.pop()}")
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    rows = []
    for name in arguments.modules or MODULES:
        for scale in [arguments.scale] if arguments.scale else (1, 10):
            print(f"{name}, {scale} x the usual size", file=sys.stderr)
            rows += importlib.import_module(f"benchmarks.{name}").rows(scale)
    print(markdown(pd.DataFrame(map(cells, rows))))
    return 0 if all(row.met for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
