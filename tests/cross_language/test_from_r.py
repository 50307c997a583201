"""What the manual tells those who come from R."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from tests.manual.processes import ENVIRONMENT, ROOT, run
from tests.sources import real, unavailable


@pytest.mark.r
def test_through_reticulate_r_gets_the_numbers_that_python_does(tmp_path):
    if not run("Rscript", "-e", 'cat(system.file(package = "reticulate"))'):
        unavailable("needs the R package reticulate")
    environment = ENVIRONMENT | {"PYTHONPATH": str(ROOT), "RETICULATE_PYTHON": sys.executable}
    script = Path(__file__).with_name("through_reticulate.R")
    run("Rscript", script, ROOT / "docs/examples/from_r.R", cwd=tmp_path, env=environment)

    fit = mb.fit(mb.read(tmp_path / "deaths.csv", open_age=False).select(ages=(60, 89)), "lc")
    future = mb.forecast(fit, 20, breaks=None, seed=1)
    expected = {
        "kappa": fit.to_frame("kappa"),
        "rates": future.to_frame("rate"),
        "bands": future.to_frame("total_quantile"),
    }
    for name, table in expected.items():
        found = pd.read_csv(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(found, table, check_dtype=False, check_categorical=False, atol=1e-9)
    assert 'Use backend="python"' in (tmp_path / "refusal.txt").read_text()


@pytest.mark.parametrize(("window", "wider"), [(15, 1.62), (20, 1.20), (25, 1.30)])
def test_a_break_gives_the_drift_of_a_look_back_window_but_not_its_volatility(window, wider):
    fit = mb.fit(real("ew-male-allcause").select(ages=(55, 89)), "lc")
    steps = np.diff(fit["kappa"].values.ravel()[-window:])
    future = mb.forecast(fit, 5, breaks={fit["cause"].item(): 2012 - window}, paths=10)
    assert future["drift"].item() == pytest.approx(steps.mean())
    assert future["sigma"].item() / steps.std(ddof=1) == pytest.approx(wider, abs=0.005)
