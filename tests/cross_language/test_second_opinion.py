"""R estimates with none of Python's estimators, and `validate` notices a fault in any one of them."""

import dataclasses
from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest

import mortbridge as mb
from mortbridge import validation
from mortbridge.actuarial.payments import Payments
from mortbridge.backends import python
from mortbridge.demography import columns, standardised_rates
from mortbridge.projection.deaths import baseline

pytestmark = pytest.mark.r

# Only R has the cross-entropy search.
ESTIMATORS = sorted(set(python.__all__) - {"CELLS_PER_TASK", "versions", "cross_entropy_split"})
FORMULAS = {
    "columns_from": columns,
    "_per_death": standardised_rates,
    "_gamma_interval": standardised_rates,
    "value": Payments,
    "_slopes": baseline,
}
OWNERS = dict.fromkeys(ESTIMATORS, python) | FORMULAS


def scaled(part, factor=1.05):
    """A fault that multiplies one field of an estimate."""

    def fault(found):
        value = getattr(found, part)
        changed = {part: scaled("kappa")(value) if part == "parameters" else factor * value}
        is_record = dataclasses.is_dataclass(found)
        return dataclasses.replace(found, **changed) if is_record else found._replace(**changed)

    return fault


FAULTS = {
    "every drift doubled": ("fit_walks", scaled("means", 2)),
    "residuals of the steps": ("fit_walks", scaled("residuals")),
    "sigma": ("spread_of_shocks", scaled("sigma")),
    "correlation": ("spread_of_shocks", lambda found: found._replace(correlation=found.correlation**3)),
    "a break a year late": ("pooled_steps", lambda found: found._replace(ends=found.ends + 1)),
    "a split a step early": ("best_splits", lambda found: [[end - 1 for end in one] for one in found]),
    "no break accepted": ("lowest_bic", lambda found: []),
    "no break significant": ("largest_shift", lambda found: found / 10),
    "ARMA": ("fit_arma", scaled("forecast")),
    "ARMA orders": ("choose_arma", lambda found: (0, 0) if any(found) else (1, 0)),
    "unit root": ("has_unit_root", lambda found: not found),
    "regression": ("regress", lambda found: 1.001 * found),
    "filtered level": ("filter_counts", scaled("log_rate", 1.001)),
    "the ensemble's variances": ("mean_square_change", lambda found: 1.5 * found),
    "fit": ("fit_each", scaled("parameters")),
    "common cohorts": ("fit_common_cohorts", scaled("parameters")),
    "sparse series": ("fit_separable", scaled("year")),
    "size": ("fit_size", lambda found: min(2 * found, 1e3)),
    "joinpoints": ("best_joinpoints", lambda found: [scaled("coefficients")(one) for one in found]),
    "expected deaths": ("_slopes", lambda found: 1.001 * found),
    "least squares": ("least_squares", scaled("coefficients")),
    "log-linear trends": ("log_linear_trends", lambda found: 1.05 * found),
    "surface": ("smooth_surface", scaled("log_rate")),
    "coding step": ("additive_model", scaled("step")),
    "life table": ("columns_from", scaled("e", 1.000001)),
    "standardised rate": ("_per_death", lambda found: (1.000001 * found[0], found[1])),
    "its interval": ("_gamma_interval", lambda found: (found[0], 1.000001 * found[1])),
    "annuity": ("value", lambda found: 1.000001 * found),
}


@cache
def sample():
    """Simulated, with a break in trend in 2008 and an open group that holds many ages."""
    data = mb.example().select(ages=(76, None), years=(2000, 2016), causes=["Cardiovascular", "Respiratory"])
    return data.group_ages(range(76, 91, 2))


@contextmanager
def wrapped(names, around):
    """Each of these functions, as `around(name, call)`, where `call` gives its true answer."""

    def wrapper(name, original):
        return lambda *given, **options: around(name, lambda: original(*given, **options))

    with pytest.MonkeyPatch.context() as patch:
        for name in names:
            patch.setattr(OWNERS[name], name, wrapper(name, getattr(OWNERS[name], name)))
        yield


def refuse(name, call):
    pytest.fail(f"The R side called Python's {name}.")


@pytest.fixture(scope="module")
def in_r():
    """R's side of each trial that these data allow, made once and with Python's estimators out of reach."""
    with wrapped(ESTIMATORS, refuse), mb.cautions.quietly():
        listed = [trial for trial in validation.trials(sample()) if trial.subset is not None]
        return {trial.name: trial.estimate("r") for trial in listed}


def verdicts(in_r, names):
    """Of the trials of these `names`, with Python's side made afresh."""
    for trial in validation.trials(sample()):
        if trial.name in names:

            def estimate(backend, trial=trial):
                return in_r[trial.name] if backend == "r" else trial.estimate(backend)

            yield from validation.outcomes(sample(), [dataclasses.replace(trial, estimate=estimate)])


@pytest.fixture(scope="module")
def unbroken(in_r):
    """Each trial's outcome, with the estimators that Python's side called."""
    called = set()

    def record(name, call):
        called.add(name)
        return call()

    found = []
    with wrapped(OWNERS, record):
        for outcome in verdicts(in_r, in_r):
            found.append((outcome, called.copy()))
            called.clear()
    return found


def test_with_no_fault_every_trial_agrees(unbroken):
    others = [outcome for outcome, _ in unbroken if outcome.verdict != "agree"]
    assert not others, [f"{outcome.name}: {outcome.reason or outcome.comparison}" for outcome in others]


def test_every_estimator_has_a_fault():
    assert {name for name, _ in FAULTS.values()} == set(OWNERS)


@pytest.mark.parametrize("case", FAULTS)
def test_validate_fails_on_a_fault_in_python(case, in_r, unbroken):
    name, fault = FAULTS[case]
    reaching = [outcome.name for outcome, called in unbroken if name in called]
    with wrapped([name], lambda _, call: fault(call())):
        failures = (one for one in verdicts(in_r, reaching) if one.verdict == "DISAGREE")
        assert any(one.comparison is not None for one in failures)


@pytest.mark.parametrize("options", [{"breaks": None}, {"shock_years": [2005]}, {"coding_years": [2005]}])
def test_r_continues_and_refits_a_python_fit_itself(options):
    fit = mb.fit(sample().select(sex="male"), "lc")
    with wrapped(ESTIMATORS, refuse):
        theirs = mb.forecast(fit, paths=5, seed=1, backend="r", **options)
    assert mb.compare(mb.forecast(fit, paths=5, seed=1, **options), theirs).ok
    assert theirs.backend == "r"
    assert any("fitted in Python" in note for note in theirs.notes) == ("breaks" in options)


def test_the_backends_agree_on_walks_with_gaps_kinks_and_coding_steps():
    rng = np.random.default_rng(1)
    index = np.where(rng.random((40, 2, 16)) < rng.random((40, 1, 1)), np.nan, rng.normal(size=(40, 2, 16)))
    kinks = rng.random((40, 1, 16)) < 0.15
    recoded = np.arange(16) == 6
    r = mb.backends.get_backend("r")
    cases = [("fit_walks", index, kinks, recoded)]
    cases += [("pooled_steps", rows, recoded, 4) for rows in index]
    cases += [("spread_of_shocks", np.nan_to_num(index[:, 0]), np.arange(40))]
    for name, *given in cases:
        for ours, theirs in zip(getattr(python, name)(*given), getattr(r, name)(*given), strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-12)


def test_a_method_with_no_r_routines_is_labelled_as_pythons():
    class Level(mb.ForecastMethod):
        name = "level"

        def project(self, group):
            start = group[0].deaths[..., -1] / group[0].exposure[:, -1]
            yield mb.Projection(rate=start[..., None], jump_off_rate=start)

    with pytest.warns(mb.MortbridgeWarning, match="no routines in R"):
        assert mb.forecast(sample(), 1, method=Level(), backend="r").backend == "python"


def outcome_of(data, start):
    (trial,) = [trial for trial in validation.trials(data) if trial.name.startswith(start)]
    return next(validation.outcomes(data, [trial]))


@pytest.mark.parametrize("name", ["Forecast by vector autoregression", "Forecast by ARIMA of chosen orders"])
def test_an_autoregression_that_a_random_walk_stood_in_for_does_not_count_as_checked(name):
    assert outcome_of(sample().select(sex="male", years=(2011, 2016)), name).verdict == "skipped"


def test_common_cohorts_are_not_compared_at_one_age():
    assert outcome_of(sample().select(ages=(90, None)), "Common cohort").verdict == "skipped"


def test_a_formula_that_disagrees_is_an_answer_even_where_no_estimate_was_compared():
    listed = [trial for trial in validation.trials(sample()) if trial.name == "Annuity"]
    with wrapped(["value"], lambda _, call: 1.01 * call()):
        found = list(validation.outcomes(sample(), listed))
    assert found[0].verdict == "DISAGREE"
    validation.require_evidence(listed, found)
    with pytest.raises(mb.DataError, match="No estimate"):
        validation.require_evidence(listed, list(validation.outcomes(sample(), listed)))
