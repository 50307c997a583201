"""The open age group, and groups of unequal width, in every method that takes age as a number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid, real

AGES = np.arange(60, 110)
YEARS = np.arange(2000, 2016)
OWN = mb.Model("own", [mb.Period(), mb.Period(lambda x: x - 70)])
BY_AGE = ["cbd", "m6", "m7", "plat", "cbdx", "cce", "plati", OWN]
BY_COHORT = ["apc", "apci", "pci", "aci"]


def gompertz(years=YEARS, ageing=0.0):
    """Exact rates of three causes at 60-109, and exposures whose old grow faster by `ageing`."""
    x, t = AGES[:, None] - 60, years - years[0]
    rate = np.exp(-6 + np.array([0.07, 0.1, 0.12])[:, None, None] * x - 0.02 * t)
    return rate, 1e6 * np.exp(-0.002 * x**2 + ageing * x * t)


def pooled(rate, exposure, years=YEARS, bounds=range(60, 86)):
    return grid(rate * exposure, exposure, AGES, years).group_ages(bounds)


def fitted(data, model, **options):
    if model == "cce":
        options["effects"] = 1
    return mb.fit(data, model, **options)


@pytest.mark.parametrize("model", BY_AGE + BY_COHORT)
def test_an_open_group_that_ages_bends_no_other_rate_and_keeps_its_own(model):
    rate, exposure = gompertz(ageing=0.002)
    if model == "cce":
        rate = rate * np.exp(0.002 * np.sin(YEARS - AGES[:, None]))
    data = pooled(rate, exposure)
    fit = fitted(data, model)
    assert fit["converged"].all()
    assert_allclose(fit["rate"][:, :-1], data.rate[:, :-1], rtol=1e-6)
    assert_allclose(fit["rate"][:, -1], data.rate[:, -1], rtol=0.005)
    assert any("open group 85+" in note for note in fit.notes)


@pytest.mark.parametrize("model", ["cbd", "m7", "plat", "plati", "apci"])
def test_the_open_group_is_forecast_on_its_own_trend(model, tmp_path):
    longer = np.arange(2000, 2026)
    whole = pooled(*gompertz(longer, ageing=0.002), longer)
    mb.fit(whole.select(years=(2000, 2015)), model).save(tmp_path / "fit.nc")
    future = mb.forecast(mb.load(tmp_path / "fit.nc"), 10, None, paths=2, seed=1)
    # Improving as age 85 does, the open group would end 2-4% low.
    assert_allclose(future["rate"].sel(year=2025), whole.rate.sel(year=2025), rtol=0.008)


@pytest.mark.parametrize("model", ["apc", "m6", "pci", "plat"])
def test_the_open_group_does_not_follow_the_one_cohort_at_its_bound(model):
    rate, exposure = gompertz()
    # Cohorts improve fast until those that are 85 in the last year, and then no more.
    data = pooled(rate * np.exp(-0.03 * np.minimum(YEARS - AGES[:, None] - 1930, 0)), exposure)
    future = mb.forecast(mb.fit(data, model), 15, None, paths=2, seed=1)
    past = np.log(data.rate[:, -1, -1] / data.rate[:, -1, 0])
    assert_allclose(np.log(future["rate"][:, -1, -1] / future["jump_off_rate"][:, -1]), past, atol=0.02)


def test_french_women_over_85_go_on_improving_under_apc():
    women = real("hmd-19-countries").select(
        country="France", sex="female", ages=(60, 110), years=(1990, 2019)
    )
    future = mb.forecast(mb.fit(women.group_ages(range(60, 86)), "apc", clip=3), 30, paths=2, seed=1)
    assert future["rate"][0, -1, -1] < 0.95 * future["jump_off_rate"][0, -1]


def test_cohort_effects_are_not_diluted_by_the_open_group():
    rate, exposure = gompertz()
    data = pooled(rate * np.where(YEARS - AGES[:, None] == 1922, 1.1, 1.0), exposure)
    gamma = mb.fit(data, "apc")["gamma"]
    assert_allclose(gamma.sel(cohort=1922) - gamma.sel(cohort=[1921, 1923]).mean("cohort"), np.log(1.1))


@pytest.mark.parametrize("options", [{}, {"penalty": (100, 100)}])
@pytest.mark.parametrize("bounds", [range(60, 86), range(60, 86, 5)])
def test_a_surface_is_not_bent_by_the_open_group(options, bounds):
    data = pooled(*gompertz(ageing=0.002), bounds=bounds)
    assert_allclose(mb.smooth(data, **options)["rate"], data.rate, rtol=0.01)


def test_smooth_pci_is_not_bent_by_the_open_group():
    data = pooled(*gompertz(ageing=0.002)).select(causes=["B"])
    fit = mb.fit(data, "pci", smooth=True)
    assert_allclose(fit["rate"][:, :-1], data.rate[:, :-1], rtol=1e-6)
    assert_allclose(fit["rate"][:, -1], data.rate[:, -1], rtol=0.005)
    assert_allclose(fit["average_improvement"], 0.02, atol=1e-5)


def test_groups_of_unequal_width_stand_at_their_middle_ages():
    rate, _ = gompertz()
    data = pooled(rate[:1], np.full((50, 16), 1e6), bounds=[60, 61, 65, 70, 72, 77, 80, 85])
    assert_allclose(mb.fit(data, "cbd")["rate"], data.rate, rtol=0.005)


def test_the_bootstrap_keeps_the_open_group_apart():
    fit = mb.fit(pooled(*gompertz(ageing=0.002)), "cbd")
    samples = mb.bootstrap(fit, 50, seed=1)
    assert_allclose(samples["kappa"].mean("sample"), fit["kappa"], atol=0.002)
    assert_allclose(samples["open_improvement"].mean("sample"), fit["open_improvement"], atol=2e-4)


@pytest.mark.parametrize("model", ["lc", "cbd", "apc", "m7", "plat", "api", "apci"])
def test_ages_with_nobody_exposed_spoil_no_fit(model):
    data = real("hmd-19-countries").select(country=["Iceland", "Finland"], ages=(60, 110), years=(1980, 2019))
    fit = mb.fit(data, model)
    assert fit["converged"].all()
    expectancy, observed = (mb.life_table(source)["e"].sel(age=65).mean("year") for source in (fit, data))
    assert_allclose(expectancy, observed, atol=0.1)


@pytest.mark.parametrize("model", ["apc", "cbdx", "api", "plati"])
def test_nearly_extinct_ages_hardly_move_a_forecast(model):
    data = real("hmd-19-countries").select(
        country="Iceland", sex="female", ages=(60, 110), years=(1960, 2019)
    )
    whole, grouped = (
        mb.life_table(mb.forecast(mb.fit(ages, model), 20, paths=2))["e"].sel(age=65, year=2039)
        for ages in (data, data.group_ages(range(60, 96)))
    )
    assert_allclose(whole, grouped, atol=1)


@pytest.mark.r
@pytest.mark.parametrize("model", ["cbd", "plat", "apci"])
def test_both_backends_set_the_open_group_apart_alike(model):
    rate, exposure = gompertz(ageing=0.002)
    deaths = np.random.default_rng(1).poisson(rate * exposure / 20)
    data = grid(deaths, exposure / 20, AGES, YEARS).select(ages=(75, 109)).group_ages(range(75, 86))
    assert mb.compare(mb.fit(data, model), mb.fit(data, model, backend="r")).ok


@pytest.mark.r
def test_both_backends_smooth_the_open_group_alike():
    data = pooled(*gompertz(ageing=0.002)).select(causes=["B"])
    assert mb.compare(*(mb.smooth(data, (10, 10), backend=backend) for backend in ("python", "r"))).ok
