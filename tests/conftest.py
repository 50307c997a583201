"""Fixtures for all tests. With CI set, a test that lacks R or the real data fails where it would skip."""

import pytest
from hypothesis import HealthCheck, settings

import mortbridge as mb
from mortbridge.backends import get_backend
from tests.sources import unavailable

settings.register_profile(
    "seeded", derandomize=True, max_examples=30, deadline=None, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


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
