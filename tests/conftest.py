"""Fixtures and markers. With CI set, a test that lacks R or the real data fails where it would skip."""

import inspect

import pytest
from hypothesis import HealthCheck, settings

import mortbridge as mb
from mortbridge.backends import get_backend
from tests.sources import real, reference, shared, unavailable

settings.register_profile(
    "seeded", derandomize=True, max_examples=30, deadline=None, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")

#: The tests that `make check` leaves out, by the start of their path under tests/.
MARKED = {
    "browser": ("report/test_browser",),
    "packaging": ("packaging/",),
    "slow": (
        "cli/",
        "cross_language/",
        "decomposition/test_figures",
        "decomposition/test_overdispersion",
        "decomposition/test_standard_errors",
        "execution/",
        "manual/test_samples",
        "manual/test_site",
        "plots/",
        "projection/test_across.py::test_every_model",
        "projection/test_awkward_",
        "readers/test_limits",
        "readers/test_real_downloads",
        "report/",
        "results/test_arguments",
        "results/test_select",
        "smoothing/test_figures",
    ),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for marker, paths in MARKED.items():
            if item.nodeid.removeprefix("tests/").startswith(paths):
                item.add_marker(marker)
        fixtures = [vars(item.module).get(name) for name in item.fixturenames]
        if any(reads_real_data(function) for function in (item.function, *fixtures)):
            item.add_marker("slow")


def reads_real_data(function):
    """Whether a test or a fixture calls one of the functions that open ../shared."""
    function = inspect.unwrap(function)
    if not inspect.isfunction(function):
        return False
    used = [function.__globals__.get(name) for name in function.__code__.co_names]
    return any(value is reader for value in used for reader in (real, reference, shared))


def pytest_runtest_setup(item):
    if item.get_closest_marker("r"):
        try:
            get_backend("r")
        except mb.MortbridgeError as error:
            unavailable(str(error))


@pytest.fixture(params=["python", pytest.param("r", marks=pytest.mark.r)])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def example():
    return mb.example()
