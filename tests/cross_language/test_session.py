"""The bridge to R itself."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mortbridge as mb
from tests.sources import real
from tests.surfaces import noisy


def run(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)


@pytest.mark.r
def test_two_threads_get_the_main_threads_result():
    expected = mb.fit(noisy(), "lc", backend="r")
    with ThreadPoolExecutor(2) as pool:
        for fit in pool.map(lambda _: mb.fit(noisy(), "lc", backend="r"), range(2)):
            assert fit.dataset.identical(expected.dataset)


@pytest.mark.r
def test_r_can_be_started_from_a_worker_thread():
    done = run("""
from concurrent.futures import ThreadPoolExecutor
import mortbridge as mb
data = mb.example().select(sex="male", ages=(70, 75), years=(2000, 2009), causes="Dementia")
with ThreadPoolExecutor(2) as pool:
    fits = list(pool.map(lambda _: mb.fit(data, "lc", backend="r"), range(2)))
print([mb.compare(fit, mb.fit(data, "lc", backend="r")).ok for fit in fits])
""")
    assert (done.stdout, done.stderr) == ("[True, True]\n", "")


@pytest.mark.r
def test_missing_integers_and_logicals_become_nan():
    from rpy2 import rinterface

    from mortbridge.backends.r.session import _from_r

    found = _from_r(rinterface.evalr("list(a = c(1L, NA), b = c(TRUE, NA), c = c(1, NA))"))
    np.testing.assert_array_equal(list(found.values()), [[1, np.nan]] * 3)


@pytest.mark.r
def test_the_users_r_session_neither_changes_nor_matters():
    from rpy2 import rinterface

    before = list(rinterface.evalr("set.seed(7); qr <- function(...) stop('masked'); .Random.seed"))
    fit = mb.fit(noisy(), "lc", backend="r")
    assert list(rinterface.evalr("rm(qr); .Random.seed")) == before
    assert fit["converged"].all()


@pytest.mark.parametrize(
    "failure", ["ModuleNotFoundError('gone', name='rpy2')", "OSError('no symbol R_getVar')"]
)
def test_without_rpy2_python_works_and_r_gives_one_error_with_its_remedy(failure):
    done = run(f"""
import sys
class Broken:
    def find_spec(self, name, *rest):
        if name == "rpy2":
            raise {failure}
sys.meta_path.insert(0, Broken())
import mortbridge as mb
data = mb.example().select(ages=(70, 75))
print(mb.forecast(mb.fit(data, "lc"), 2).backend)
try:
    mb.fit(data, "lc", backend="r")
except mb.MortbridgeError as error:
    print(error)
""")
    assert done.stdout.startswith("python\nThe R backend is not usable")
    assert "To mend it:\n    " in done.stdout


@pytest.mark.r
@pytest.mark.parametrize(
    ("name", "years"), [("us-11-causes", (1999, 2018)), ("nor-chapters-5y", (1990, 2009))]
)
def test_the_backends_agree_on_real_forecasts_at_all_ages(name, years):
    data = real(name).select(years=years)
    fits = [mb.fit(data, "lc", backend=backend) for backend in ("python", "r")]
    assert mb.compare(*fits).ok
    assert mb.compare(*(mb.forecast(fit, paths=100, seed=1) for fit in fits)).ok


@pytest.mark.r
@pytest.mark.parametrize("model", ["apc", "m7", "plati", "rh"])
def test_the_backends_agree_on_cohort_forecasts_and_bootstraps(model):
    data = real("ew-male-allcause").select(ages=(60, 84), years=(1975, 2011))
    fits = [mb.fit(data, model, 3, backend=backend) for backend in ("python", "r")]
    assert mb.compare(*(mb.forecast(fit, paths=100, seed=1) for fit in fits)).ok
    assert mb.compare(*(mb.bootstrap(fit, 2, seed=1) for fit in fits)).ok


@pytest.mark.r
def test_a_package_that_is_there_but_does_not_load_stops_the_backend(tmp_path, monkeypatch):
    (tmp_path / "forecast").mkdir()
    (tmp_path / "forecast/DESCRIPTION").write_text("Package: forecast\nVersion: 1.0\n")
    monkeypatch.setenv("R_LIBS", str(tmp_path))
    done = run("from mortbridge.cli import main; import sys; sys.argv[1:] = ['doctor']; main()")
    assert done.returncode == 1
    assert "The R backend is not usable: R cannot load forecast (" in done.stdout
