"""Years lost, lifespan variation and the interval of life expectancy, against references and identities."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import mortbridge as mb
from benchmarks.expectancy_coverage import CASES, coverage
from tests.sources import grid, real, shared

AGES = [0, 1, *range(5, 90, 5)]
CLOSURES = [None, "extend"]


def abridged(seed=0, years=2, people=1e5):
    """Two causes in five-year groups to 85+."""
    rate = 4e-4 + 3e-5 * np.exp(0.1 * np.array(AGES))
    noise = np.random.default_rng(seed).uniform(0.3, 0.7, (2, len(AGES), years))
    return grid(people * rate[:, None] * noise, people, AGES, range(2000, 2000 + years))


def with_deaths(data, deaths):
    return mb.MortalityData(data.dataset.assign(deaths=deaths))


@pytest.fixture(scope="module")
def future(example):
    data = example.select(ages=(60, 100), years=(2000, 2016)).group_ages(range(60, 86, 5))
    return mb.ensemble(data, 5, paths=100, seed=1)


def test_the_variation_is_lifeineq_s_for_canadian_females():
    table = pd.read_csv(shared("reference/lifespan-variation.csv"))
    found = mb.lifespan_variation(grid(1e6 * table[["mx"]], 1e6, table["Age"], [2016])).dataset.isel(year=0)
    np.testing.assert_allclose(found["e_dagger"][:100], table["edag"][:100], atol=0.01)
    np.testing.assert_allclose(found["sd"][:100], table["sd"][:100], atol=0.01)


def test_the_standard_deviations_are_those_that_aburto_et_al_published():
    published = pd.read_csv(shared("reference/lifespan-sd.csv")).set_index(["race", "sex", "year"])["sd"]
    # They put the deaths at 100+ at 100.5, although that group lives another 2 to 4.5 years.
    found = mb.lifespan_variation(real("us-race-8-causes"), open_years=0.5)["sd"].sel(age=0)
    np.testing.assert_allclose(
        found.transpose("race", "sex", "year").to_series()[published.index], published, atol=0.01
    )


@pytest.mark.parametrize("method", ["uniform", "constant-hazard"])
@pytest.mark.parametrize("closure", CLOSURES)
def test_the_variation_is_the_sum_over_the_table_s_deaths(method, closure):
    data = abridged()
    table = mb.life_table(data, method, "A", closure=closure).dataset.isel(year=0)
    age, n, alive, d, lived, e = (table[name].values for name in ("age", "width", "l", "d", "L", "e"))
    a = np.append((lived[:-1] - n[:-1] * alive[1:]) / d[:-1], e[-1])
    found = mb.lifespan_variation(data, method, "A", closure=closure).dataset.isel(year=0, age=0)
    assert found["e_dagger"] == pytest.approx(d @ (e + a / n * np.diff(e, append=0)))
    assert found["sd"] == pytest.approx(np.sqrt(d @ (age + a - e[0]) ** 2))


def test_a_constant_force_gives_the_exponential_s_variation_and_losses():
    data = grid(np.reshape([300.0, 100.0], (2, 1, 1)) * np.ones((2, 120, 1)), 4000, range(120), [2000])
    found = mb.lifespan_variation(data, "constant-hazard").dataset.isel(age=0, year=0)
    assert [found["e_dagger"], found["sd"]] == pytest.approx([10, 10], abs=0.01)
    for below in (30, 125):
        lost = below - 10 * (1 - np.exp(-below / 10))
        found = mb.years_lost(data, below, method="constant-hazard")["years_lost"]
        np.testing.assert_allclose(found[:, 0], [0.75 * lost, 0.25 * lost])


def test_an_early_open_group_is_warned_of_and_its_extension_comes_near_the_truth():
    data = real("us-hmd-allcause").select(years=(2010, 2019))
    grouped = data.group_ages(AGES)
    with pytest.warns(mb.MortbridgeWarning, match="open group 85"):
        rough = mb.lifespan_variation(grouped)
    true, extended = mb.lifespan_variation(data), mb.lifespan_variation(grouped, closure="extend")
    assert (rough["e_dagger"] - true["e_dagger"]).sel(age=0).min() > 0.5
    for name in ("e_dagger", "sd"):
        before, after = (abs(one[name] - true[name]).sel(age=0).mean() for one in (rough, extended))
        assert after < before


@settings(max_examples=10)
@given(
    st.integers(0, 1000), st.sampled_from([1, 5, 75, 85, 93]), st.sampled_from(["uniform", "constant-hazard"])
)
def test_the_causes_add_up_to_the_years_that_are_not_lived(seed, below, method):
    data = abridged(seed)
    lost = mb.years_lost(data, below, method=method, closure="extend")
    lived = mb.life_table(data, method, closure="extend")["L"].sel(age=slice(0, below - 1)).sum("age")
    np.testing.assert_allclose(lost["years_lost"].sum("cause"), below - lived)
    xr.testing.assert_allclose(lost["by_age"].sum("age"), lost["years_lost"])
    assert (lost["by_age"] > 0).all()


def test_a_death_at_62_and_a_half_loses_the_years_to_75():
    deaths = np.zeros((2, 4, 1))
    deaths[0, 0] = 10
    deaths[1, 3] = np.nan
    lost = mb.years_lost(grid(deaths, 475, [60, 65, 70, 75], [2000]))
    np.testing.assert_allclose(lost["years_lost"][:, 0], [0.1 * 12.5, 0])
    assert not any("missing, so" in note for note in lost.notes)


def test_below_must_suit_the_ages():
    data = abridged()
    closed = data.select(ages=(0, 70))
    xr.testing.assert_allclose(mb.years_lost(closed)["years_lost"], mb.years_lost(data)["years_lost"])
    for source, below, words in ((data, 72, "70-74"), (data, 0, "first age"), (closed, 80, "end at age 75")):
        with pytest.raises(mb.MortbridgeError, match=words):
            mb.years_lost(source, below)
    with pytest.warns(mb.MortbridgeWarning, match="overstates the years lost"):
        assert (mb.years_lost(data, 90)["total"] > mb.years_lost(data, 90, closure="extend")["total"]).all()


@pytest.mark.parametrize("below", [75, 95])
def test_a_forecast_s_quantiles_lie_about_its_central_path(future, below):
    lost = mb.years_lost(future, below, closure="extend")
    variation = mb.lifespan_variation(future, closure="extend").dataset.sel(age=60)
    pairs = [(variation[name], variation[f"{name}_quantile"]) for name in ("e_dagger", "sd")]
    for central, bands in [(lost["total"], lost["quantile_of_total"]), *pairs]:
        assert ((bands.isel(quantile=0) < central) & (central < bands.isel(quantile=-1))).all()
        assert abs(bands.median("quantile") / central - 1).max() < 0.02


@pytest.mark.parametrize("measure", ["e_dagger", "sd"])
def test_the_split_by_age_is_stepwise_replacement_in_both_directions(measure):
    data = abridged().select(ages=(5, 85))
    deaths = data["deaths"]

    def steps(young, old):
        mixes = [
            deaths.isel(year=young).where(deaths["age"] < age, deaths.isel(year=old))
            for age in [*AGES[2:], 99]
        ]
        tables = grid(np.stack(mixes, -1), 1e5, AGES[2:], range(2000, 2000 + len(mixes)))
        return np.diff(mb.lifespan_variation(tables)[measure].sel(age=5))

    found = mb.decompose_lifespan_variation(data, measure)["contribution"].sum("cause").isel(year=0)
    np.testing.assert_allclose(found, (steps(1, 0) - steps(0, 1)) / 2, atol=1e-10)


@pytest.mark.parametrize("measure", ["e_dagger", "sd"])
def test_causes_that_trade_deaths_get_opposite_parts_of_the_right_size(measure):
    data = abridged()
    deaths = data["deaths"].copy()
    deaths[..., 1] = deaths[..., 0]
    deaths.loc["A", 30, 2001] += 1
    alone = mb.decompose_lifespan_variation(with_deaths(data, deaths.copy()), measure)["total"].item()
    deaths.loc["B", 30, 2001] -= 1
    traded = mb.decompose_lifespan_variation(with_deaths(data, deaths), measure)["contribution"]
    assert alone > 0
    np.testing.assert_allclose(traded.sel(age=30)[:, 0], [alone, -alone], rtol=1e-3)


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("measure", ["e_dagger", "sd"])
def test_a_gap_and_a_forecast_s_change_add_up(measure, closure, example, future):
    data = example.select(years=(2000, 2002)).group_ages(AGES)
    gap = mb.decompose_lifespan_variation(data, measure, between=("female", "male"), closure=closure)
    level = mb.lifespan_variation(data, closure=closure)[measure].sel(age=0, drop=True)
    expected = level.sel(sex="male") - level.sel(sex="female")
    np.testing.assert_allclose(gap["contribution"].sum(["cause", "age"]), expected)
    change = mb.decompose_lifespan_variation(future, measure, 65, closure=closure)
    level = mb.lifespan_variation(future, closure=closure, intervals=False)[measure].sel(age=65)
    np.testing.assert_allclose(change["contribution"].sum(["cause", "age"])[:, 1:], level.diff("year"))
    assert not any("longer life" in note for note in gap.notes)


def test_the_interval_is_chiang_s_with_a_term_for_the_open_group():
    table = mb.life_table(grid([[[50], [200]]], 1000, [80, 85], [2000]), level=0.9).dataset.isel(year=0)
    q = 5 * 0.05 / (1 + 2.5 * 0.05)
    open_group = 5**2 / 200
    variance = [(2.5 + 5) ** 2 * q**2 * (1 - q) / 50 + (1 - q) ** 2 * open_group, open_group]
    np.testing.assert_allclose(table["e_upper"] - table["e"], 1.644854 * np.sqrt(variance), rtol=1e-6)
    np.testing.assert_allclose(table["e"] - table["e_lower"], table["e_upper"] - table["e"])


@pytest.mark.parametrize("closure", ["extend", "kannisto", "temporary"])
def test_the_interval_under_a_closure_has_the_width_that_resampling_gives(closure):
    ages = range(60, 95, 5)
    expected = 2e4 * 0.01 * np.exp(0.1 * np.arange(0, 35, 5))
    deaths = np.random.default_rng(1).poisson(expected[:, None], (7, 1000))
    data = grid(deaths, 2e4, ages, range(1000, 2000), open_age=closure == "extend")
    table = mb.life_table(data, closure=closure).dataset.sel(age=[60, 85])
    stated = (table["e_upper"] - table["e"]).mean("year") / 1.96
    np.testing.assert_allclose(stated, table["e"].std("year"), rtol=0.2 if closure == "temporary" else 0.08)


def test_empty_old_ages_share_the_error_of_the_age_that_lends_its_rate():
    whole = mb.life_table(grid([[[50], [200]]], 1000, [80, 85], [2000]), "constant-hazard")
    emptied = grid([[[50], [200], [0], [0]]], [[1000], [1000], [0], [0]], [80, 85, 86, 87], [2000])
    np.testing.assert_allclose(
        mb.life_table(emptied, "constant-hazard")["e_upper"][:2], whole["e_upper"], rtol=2e-3
    )


@pytest.mark.parametrize(
    "case", ["50,000, to 85+", '50,000, to 85+, `"extend"`', "The same, `overdispersion=True`"]
)
def test_the_interval_covers_the_true_life_expectancy(case):
    assert coverage(CASES[case], 600) == pytest.approx([0.95] * 3, abs=0.025)


def test_only_counted_deaths_have_the_interval(future):
    assert "e_lower" not in mb.life_table(future)
    assert "e_lower" not in mb.life_table(abridged(), intervals=False)


@pytest.mark.parametrize(
    "call", [mb.years_lost, mb.lifespan_variation, mb.life_table, mb.decompose_life_expectancy]
)
def test_wide_age_groups_are_warned_of_where_they_distort(example, call):
    data = example.select(sex="male", years=(2018, 2019)).total()
    usual = data.group_ages([0, 1, 15, *range(25, 100, 10)])
    wide = data.group_ages([0, 1, 65, 75, 85, 95])
    exact, close, far = (mb.years_lost(each)["total"].values for each in (data, usual, wide))
    assert (abs(close - exact) < 0.25).all() and (far - exact > 1).all()
    assert not any("wide age groups" in note for note in call(usual).notes)
    with pytest.warns(mb.MortbridgeWarning, match="wide age groups, such as 1-64"):
        call(wide)
