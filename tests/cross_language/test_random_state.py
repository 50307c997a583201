"""A call into R leaves the user's random numbers alone, and does not depend on them."""

import pytest

import mortbridge as mb
from mortbridge.backends.r.session import call
from tests.surfaces import noisy

pytestmark = pytest.mark.r

KINDS = {
    "default": 'RNGkind("default", "default", "default")',
    "other": 'suppressWarnings(RNGkind("L\'Ecuyer-CMRG", "Kinderman-Ramage", "Rounding"))',
}
DRAWS = "c(runif(2), rnorm(2), sample(1000, 2))"


def r(code):
    from rpy2 import rinterface

    return list(rinterface.evalr(code))


def fit():
    return mb.fit(noisy(), "lc", backend="r")


def fail_after_drawing():
    from rpy2 import rinterface

    from mortbridge.backends.r.session import _routines

    _routines()["fails"] = rinterface.evalr("function() { set.seed(3); runif(1); stop('no fit') }")
    with pytest.raises(mb.MortbridgeError, match="no fit"):
        call("fails")


@pytest.fixture(autouse=True)
def default_generator_afterwards():
    yield
    r(KINDS["default"])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("work", [fit, fail_after_drawing])
def test_a_seeded_stream_goes_on_as_it_would_have(kind, work):
    r(KINDS[kind])
    expected = r(f"set.seed(7); runif(1); {DRAWS}")
    r("set.seed(7); runif(1)")
    work()
    assert r(DRAWS) == expected


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("work", [fit, fail_after_drawing])
def test_a_session_with_no_seed_keeps_its_generator_and_stays_random(kind, work):
    r(KINDS[kind])
    generator = r("RNGkind()")
    draws = []
    for _ in range(2):
        r("rm(.Random.seed); 0")
        work()
        assert r("exists('.Random.seed')") == [False]
        assert r("RNGkind()") == generator
        draws.append(r(DRAWS))
    assert draws[0] != draws[1]


def test_a_fit_is_the_same_to_the_last_digit_under_another_generator():
    expected = fit()
    r(KINDS["other"])
    assert fit().dataset.identical(expected.dataset)


@pytest.mark.parametrize(
    ("script", "arguments"),
    [
        ("fit_poisson", "outer(5:10, 12:5) * 10 + (1:48) %% 7, matrix(1e4, 6, 8)"),
        ("cross_entropy_split", "sin(1:20) + (1:20 > 9)"),
    ],
)
def test_a_script_that_is_used_alone_leaves_the_random_state_too(script, arguments):
    work = f"local({{ source('{mb.r_scripts_folder() / script}.R', local = TRUE); {script}({arguments}) }})"
    assert r(f"set.seed(7); {work}; {DRAWS}") == r(f"set.seed(7); {DRAWS}")
    assert r(f"rm(.Random.seed); {work}; exists('.Random.seed')") == [False]
