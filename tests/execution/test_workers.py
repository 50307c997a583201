"""The same results however the work is spread, and what happens when part of it fails."""

import os
import pty
import signal
import subprocess
import sys
import termios
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info

import mortbridge as mb
from mortbridge.backends import python
from mortbridge.execution import Failure, run_tasks
from tests.surfaces import noisy


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **options) as local, Client(local) as client:
        yield client


@pytest.fixture(params=["workers", "threads", "dask"])
def spread(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield {"executor": pool}
    else:
        yield (
            {"workers": 2}
            if request.param == "workers"
            else {"executor": request.getfixturevalue("cluster").get_executor()}
        )


def analyses(data, backend, **spread):
    fit = mb.fit(data, "apc", backend=backend, **spread)
    return [
        fit,
        mb.bootstrap(fit, 3, seed=1, **spread),
        mb.forecast(fit, 3, paths=50, seed=1, **spread),
        mb.ensemble(data, 3, paths=50, seed=1, backend=backend, **spread),
        mb.backtest(data, "ensemble", 8, 2, seed=1, backend=backend, **spread),
    ]


def test_the_same_seed_gives_the_same_result_however_the_work_is_spread(
    example, backend, spread, monkeypatch
):
    monkeypatch.setattr(python, "CELLS_PER_TASK", 1)
    data = example.select(ages=(70, 77), years=(2005, 2015), causes=["Dementia", "Diabetes"])
    for alone, shared in zip(analyses(data, backend), analyses(data, backend, **spread), strict=True):
        assert shared.dataset.identical(alone.dataset) and shared.notes == alone.notes


def test_a_series_that_fails_is_named_and_the_others_are_kept(monkeypatch):
    data, solve = noisy(causes=3), python.fit_each
    whole = mb.fit(data, "lc")

    def fragile(structure, cells, *rest):
        if any(np.array_equal(one, data["deaths"][1]) for one in cells.deaths):
            raise FloatingPointError("out of range")
        return solve(structure, cells, *rest)

    monkeypatch.setattr(python, "fit_each", fragile)
    fit = mb.fit(data, "lc")
    assert fit["status"].values.tolist() == ["ok", "failed", "ok"] and fit["rate"][1].isnull().all()
    assert "out of range" in fit.notes[-1] and fit.notes[-1].endswith(": B.")
    np.testing.assert_allclose(fit["kappa"][::2], whole["kappa"][::2])
    with pytest.warns(mb.MortbridgeWarning, match="did not converge.*: B"):
        assert np.isfinite(mb.forecast(fit)["total_quantile"]).all()


@pytest.mark.parametrize("where", ["workers", "dask"])
def test_a_worker_that_dies_is_retried_or_named(where, tmp_path, request):
    def work(task):
        marker = tmp_path / "died once"
        if task == 4 or (task == 1 and not marker.exists()):
            marker.touch()
            os._exit(1)
        return task * 10

    if where == "workers":
        found = dict(run_tasks(work, range(6), label="", workers=2))
        assert "worker died" in found.pop(4).reason
        assert found == {task: task * 10 for task in (0, 1, 2, 3, 5)}
    else:
        found = dict(run_tasks(work, range(4), label="", executor=request.getfixturevalue("cluster")))
        assert found == {task: task * 10 for task in range(4)}


def test_an_executor_that_has_stopped_fails_every_task_and_does_not_hang():
    with ThreadPoolExecutor(1) as pool:
        pass
    found = dict(run_tasks(abs, range(3), label="", executor=pool))
    assert len(found) == 3 and all(isinstance(outcome, Failure) for outcome in found.values())


@pytest.mark.parametrize("workers", [None, 2])
def test_ctrl_c_stops_tasks_that_would_never_end(workers):
    script = f"""
import signal, time
from mortbridge.execution import run_tasks
signal.signal(signal.SIGINT, signal.default_int_handler)
def work(task):
    print("started", flush=True)
    time.sleep(3600)
list(run_tasks(work, range(9), label="", workers={workers}))
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        try:
            run.stdout.readline()
            run.send_signal(signal.SIGINT)
            # The pipes close only once the workers, which share them, have gone too.
            assert b"KeyboardInterrupt" in run.communicate(timeout=120)[1]
        finally:
            run.kill()


def test_progress_shows_in_a_terminal_and_not_in_a_pipe():
    script = """
import sys
from mortbridge.execution import run_tasks
sys.modules["mortbridge.execution.progress"].PATIENCE = -1
list(run_tasks(abs, range(9), label="Counting"))
"""
    command = [sys.executable, "-c", script]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(command, stderr=terminal, check=True)
    os.close(terminal)
    assert b"Counting" in os.read(screen, 4096)
    os.close(screen)


def test_the_users_blas_threads_are_left_as_they_were():
    def threads(_=None):
        return [
            pool["num_threads"]
            for pool in threadpool_info()
            if pool["user_api"] == "blas" and "site-packages" in pool["filepath"]
        ]

    mb.fit(noisy(), "apc")
    before = threads()
    with ThreadPoolExecutor(2) as pool:
        for spread in ({}, {"executor": pool}):
            assert all(set(inside) == {1} for _, inside in run_tasks(threads, range(4), label="", **spread))
    assert threads() == before


def test_importing_loads_no_heavy_library():
    heavy = ("rpy2", "pygam", "statsmodels", "ruptures", "matplotlib", "scipy.stats", "scipy.linalg", "typer")
    script = f"import sys, mortbridge; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
