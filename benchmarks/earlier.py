"""Today's code against an earlier commit's, by CPU time. The two take turns, each in a process of its own."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import workloads
from benchmarks.measure import RELEASE, ROOT, Row, extract

REGIONS = 100


class Case(NamedTuple):
    """A workload, how it is shown, how often it is timed, and how far its answers may differ in ratio."""

    workload: str
    method: str
    size: str
    turns: int
    tolerance: float


CASES = (
    Case("lc", "`lc`", "70 ages x 51 years", 101, 1e-8),
    Case("apc", "`apc`", "70 ages x 51 years", 101, 1e-8),
    Case("rh", "`rh`", "70 ages x 51 years", 11, 1e-8),
    # The search for the penalties ends within 1e-7 of the lowest BIC, not at one point.
    Case("smooth", "`smooth`", "70 ages x 51 years", 21, 1e-5),
    Case("regions", "`fit` and `forecast`", f"{REGIONS} regions x 2 x 11 x 22 x 20", 3, 1e-8),
)


def take_turns(case: Case, checkouts: list[Path]) -> list[list[dict[str, Any]]]:
    """For each checkout, the replies of `workloads.serve`, less that of a first call to warm up."""
    command = [sys.executable, "-P", workloads.__file__, case.workload, str(REGIONS)]
    with ExitStack() as stack:
        servers = []
        for checkout in checkouts:
            environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            server = stack.enter_context(subprocess.Popen(command, env=environment, bufsize=1, **pipes))
            package = Path(json.loads(server.stdout.readline())["package"])
            if not package.is_relative_to(checkout):
                raise RuntimeError(f"{package} was imported in place of the package in {checkout}.")
            servers.append(server)
        replies: list[list[dict[str, Any]]] = [[] for _ in servers]
        for _ in range(1 + case.turns):
            for server, own in zip(servers, replies, strict=True):
                print(file=server.stdin)
                own.append(json.loads(server.stdout.readline()))
    return [own[1:] for own in replies]


def rows(commit: str) -> Iterator[Row]:
    name = "0.1.0" if commit == RELEASE else commit
    with tempfile.TemporaryDirectory() as folder:
        extract(commit, Path(folder))
        for case in CASES:
            now, before = take_turns(case, [ROOT, Path(folder)])
            ours, theirs = np.array(now[-1]["answer"]), np.array(before[-1]["answer"])
            both = ~np.isnan(ours + theirs)
            yield Row(
                case.method,
                case.size,
                statistics.median(reply["seconds"] for reply in now),
                now[-1]["peak"],
                f"{name}, in {before[-1]['peak'] / 1e6:,.0f} MB",
                statistics.median(reply["seconds"] for reply in before),
                both.any() and np.allclose(ours[both], theirs[both], rtol=case.tolerance, atol=0),
            )
