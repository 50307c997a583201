"""Excess deaths: known answers, sums, gaps, and the coverage of the intervals."""

import numpy as np
import pytest
import scipy
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from benchmarks.excess_deaths import BANDS, quiet_years, simulated
from tests.sources import grid, real

AGES = [60, 70, 80]
YEARS = np.arange(2005, 2025)
EXPOSURE = np.outer([3e7, 2e7, 1e7], 1.02 ** (YEARS - 2005))


def on_trend():
    """Two causes whose sum falls by 1, 2 and 3% a year at the three ages."""
    rate = np.array([0.01, 0.03, 0.1])[:, None] * np.array([0.99, 0.98, 0.97])[:, None] ** (YEARS - 2005)
    return np.array([0.7, 0.3])[:, None, None] * rate * EXPOSURE


def excess(deaths, *years, exposure=EXPOSURE, **options):
    return mb.excess_deaths(grid(deaths, exposure, AGES, YEARS), *years, **options)


def test_deaths_added_to_a_trend_are_found_where_they_were_put():
    added = np.zeros((3, 3, YEARS.size))
    added[0, 1, YEARS == 2020] = 5000
    added[2, :, YEARS == 2021] = [1000, 2000, 4000]
    result = excess(np.concatenate([on_trend(), np.zeros((1, 3, YEARS.size))]) + added)
    np.testing.assert_allclose(result["excess"], added[..., 15:18], atol=15)
    assert (result["expected"].sel(cause="C") == 0).all() and "theirs are excess: C." in result.notes[-1]
    assert result["period_total"] == pytest.approx(12000, abs=30)
    assert (result["total_lower"] > 0).values.tolist() == [True, True, False]
    assert result.options["baseline"] == list(range(2010, 2020))


def test_the_trend_is_the_poisson_line_of_a_general_optimiser():
    deaths = np.random.default_rng(1).poisson(on_trend().sum(0))
    expected = excess(deaths, 2020, baseline=(2012, 2018))["expected"].values.ravel()
    time = YEARS[7:14] - 2020
    for age in range(3):

        def score(line, age=age):
            residual = deaths[age, 7:14] - EXPOSURE[age, 7:14] * np.exp(line[0] + line[1] * time)
            return residual.sum(), residual @ time

        level = scipy.optimize.fsolve(score, [-3, 0])[0]
        assert expected[age] == pytest.approx(EXPOSURE[age, 15] * np.exp(level), rel=3e-5)


def test_a_walk_free_past_gives_no_less_than_the_textbook_poisson_interval():
    deaths = on_trend().sum(0)[:1]
    result = mb.excess_deaths(grid(deaths, EXPOSURE[:1], [60], YEARS), 2020)
    design = np.column_stack([np.ones(10), np.arange(-10, 0)])
    line_variance = np.linalg.inv(design.T * deaths[0, 5:15] @ design)[0, 0]
    margin = 1.96 * np.sqrt(deaths[0, 15] + deaths[0, 15] ** 2 * line_variance)
    assert margin < result["total_upper"].item() < 1.5 * margin


@given(st.integers(0, 1000), st.sampled_from([1e-6, 1e-4, 1.0]))
def test_causes_add_up_to_the_excess_of_their_total(seed, size):
    rng = np.random.default_rng(seed)
    deaths = rng.poisson(size * on_trend() * rng.lognormal(0, 0.1, (2, 1, YEARS.size)))
    data = grid(deaths, EXPOSURE, AGES, YEARS)
    with mb.cautions.quietly():
        parts, whole = mb.excess_deaths(data), mb.excess_deaths(data.total())
    np.testing.assert_allclose(parts["excess"].sum("cause"), whole["excess"].sum("cause"), atol=1e-6)
    np.testing.assert_allclose(parts["cause_total"].sum("cause"), parts["total"], atol=1e-6)
    np.testing.assert_allclose(parts["period_total_lower"], whole["period_total_lower"], atol=1e-3)
    for name in ("total", "period_total", "cause_total", "period_age_total"):
        assert ((parts[f"{name}_lower"] < parts[name]) & (parts[name] <= parts[f"{name}_upper"])).all()


def test_the_pandemic_stays_out_of_a_later_baseline_unless_it_is_asked_in():
    deaths = on_trend() * np.where(np.isin(YEARS, [2020, 2021, 2022]), 1.1, 1)
    assert abs(excess(deaths, (2023, 2024))["total"]).max() < 30
    assert excess(deaths, (2023, 2024), shock_years=[])["total"].max() < -10_000


def test_a_cause_that_began_in_the_baseline_keeps_its_last_rate():
    new = np.where(YEARS >= 2018, 1e-5, 0) * EXPOSURE
    result = excess(np.concatenate([on_trend(), new[None]]))
    np.testing.assert_allclose(result["expected"].sel(cause="C"), new[:, 15:18], rtol=0.01)
    assert "began or ended" in result.notes[-1]


def test_a_gap_in_the_baseline_is_passed_over_and_one_in_the_period_is_nan():
    deaths = on_trend()
    deaths[0, 1, YEARS == 2015] = np.nan
    deaths[1, 0, YEARS == 2022] = np.nan
    with pytest.warns(mb.MortbridgeWarning, match="total excess is NaN.*year=2022"):
        result = excess(deaths)
    np.testing.assert_allclose(result["total"], [0, 0, np.nan], atol=30)
    assert np.isnan(result["period_total_upper"]) and result["total_upper"][:2].notnull().all()


def test_an_age_with_nobody_in_the_baseline_takes_the_rates_of_the_one_below():
    exposure = EXPOSURE.copy()
    exposure[2, YEARS < 2020] = 0
    result = excess(on_trend() * (exposure > 0), exposure=exposure)
    rate = result["expected"].values / exposure[:, 15:18]
    np.testing.assert_allclose(rate[:, 2], rate[:, 1])
    assert "next younger age" in result.notes[-1]


def test_a_half_counted_year_a_far_one_and_an_absent_one_are_warned_of():
    with pytest.warns(mb.MortbridgeWarning, match="not yet fully counted"):
        excess(on_trend() * np.where(YEARS == 2022, 0.5, 1))
    with pytest.warns(mb.MortbridgeWarning, match="carry a trend 8 years on"):
        excess(on_trend(), baseline=(2005, 2014))
    with pytest.warns(mb.MortbridgeWarning, match="only part of the years"):
        excess(on_trend(), (2023, 2026))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 2007}, "baseline of 3 ordinary years"),
        ({"years": (2030, 2031)}, "picks nothing"),
        ({"baseline": (2015, 2020)}, "must end before 2020"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_what_cannot_give_an_excess_is_refused(options, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        excess(on_trend(), **options)


def test_a_population_has_the_same_excess_alone_as_among_others(example):
    data = example.select(ages=(80, 100))
    both, alone = (mb.excess_deaths(part, (2017, 2019)) for part in (data, data.select(sex="male")))
    xr.testing.assert_allclose(both.dataset.sel(sex="male"), alone.dataset)


def test_simulated_intervals_hold_zero_as_often_as_they_say():
    shares = quiet_years(simulated(1e5, 0.015, 0.01, 0.002, count=300), 2017, 2019)
    assert shares.between(91, 99).all(), shares


def test_the_intervals_of_quiet_years_in_19_countries_hold_zero():
    with mb.cautions.quietly():
        shares = quiet_years(real("hmd-19-countries").group_ages(BANDS), 2002, 2019)
    assert 90 <= shares["Year"] <= 99 and 90 <= shares["Three years"] <= 99


@pytest.mark.parametrize("where", [np.s_[1, 2], np.s_[:, :]])
def test_a_trend_from_a_remnant_of_the_baseline_gets_a_warning(where):
    deaths = on_trend()
    deaths[(*where, (YEARS >= 2013) & (YEARS <= 2019))] = np.nan
    with pytest.warns(mb.MortbridgeWarning, match="missing in much of the baseline.*age=80"):
        excess(deaths)


def test_one_gap_in_the_baseline_gets_a_note():
    deaths = on_trend()
    deaths[1, 2, YEARS == 2015] = np.nan
    notes = " ".join(excess(deaths).notes)
    assert "that have a missing cell: age=80" in notes and "much of the baseline" not in notes


def test_a_missing_cell_adds_no_exposure_to_the_baseline_of_a_small_population():
    exposure = np.full(EXPOSURE.shape, 20.0)
    deaths = np.full(EXPOSURE.shape, 4.0)
    deaths[1, YEARS == 2015] = np.nan
    np.testing.assert_allclose(excess(deaths, exposure=exposure)["expected"], 4.0)


def test_the_key_figures_give_the_excess_as_a_percentage_of_the_expected_deaths():
    deaths = on_trend()
    deaths[..., YEARS == 2020] *= 1.12
    deaths[..., YEARS == 2021] *= 0.97
    assert excess(deaths).key_figures()["excess (%)"].tolist()[:3] == [12.0, -3.0, 0.0]
