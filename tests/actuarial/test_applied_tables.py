"""Base tables under scales and forecasts, and annuities as they are paid."""

import warnings
from functools import cache

import numpy as np
import pytest

import mortbridge as mb
from tests.sources import grid, shared

Q = {age: min(0.05 * 1.13 ** (age - 80), 1.0) for age in range(80, 106)}


@cache
def data():
    return mb.example().select(ages=(80, 100), years=(2000, 2019)).group_ages([80, 85, 90, 95])


@cache
def future():
    return mb.forecast(mb.fit(data(), "lc"), 26, paths=20, seed=1)


@cache
def level():
    return mb.apply_scale(mb.read_table(Q), mb.read_table(dict.fromkeys(Q, 0.0), kind="improvement"), 2020)


def published(number):
    return mb.read_table(shared(f"formats/xtbml/t{number}.xml"))


def test_pri_2012_under_mp_2020_gives_the_reference_annuity():
    rates = mb.apply_scale(published(3534), published(3610), 2012)
    value = mb.annuity(rates, 65, 0.03, 2021)
    assert value["value"].item() == pytest.approx(15.161842, abs=5e-7)
    assert "value_quantile" not in value
    by_hand = 0.01083 * (1 - published(3610)["improvement"].sel(age=65, year=slice(2013, 2021))).prod().item()
    for result in (rates, mb.life_table(rates), mb.valuation_table(rates)):
        assert result["q"].sel(age=65, year=2021).item() == pytest.approx(by_hand)
        assert (result["q"].sel(age=120) == 1).all()
    assert mb.cohort_life_table(rates, 65, 2021)["q"].sel(age=65).item() == pytest.approx(by_hand)
    assert mb.annuity(rates.scenario(mb.Cut(None, 0.1)), 65, 0.03, 2021)["value"] > value["value"]


def test_a_table_and_a_scale_of_different_sexes_are_refused():
    with pytest.raises(mb.ArgumentError, match="sex=male, and the scale for female"):
        mb.apply_scale(published(3534), published(3609), 2012)


def test_the_q_of_infants_comes_back_from_a_life_table():
    table = mb.read_table({0: 0.05, 1: 0.004, 2: 1.0}, sex="female")
    rates = mb.apply_scale(table, mb.read_table({0: 0.02, 1: 0.01}, kind="improvement"), 2020, horizon=3)
    np.testing.assert_allclose(mb.life_table(rates)["q"].sel(year=2021), [0.049, 0.00396, 1], rtol=1e-10)


def test_a_table_under_a_forecast_falls_as_its_sheet_does_and_matches_its_scale():
    table = mb.read_table(Q, sex="male")
    rates = mb.apply_scale(table, future(), 2019)
    reduction = mb.valuation_table(future())["reduction"].sel(sex="male", year=2030, age=slice(80, 104))
    np.testing.assert_allclose(rates["q"].sel(year=2030)[:-1], table["q"][:-1] * reduction)
    by_scale = mb.apply_scale(table, mb.improvement_scale(future()), 2019)
    np.testing.assert_allclose(rates["q"], by_scale["q"].sel(year=rates["year"]))


def test_a_table_has_the_paths_of_its_forecast_after_a_scenario_and_a_save(tmp_path):
    rates = mb.apply_scale(mb.read_table(Q, sex="male"), future(), 2022)
    own = next(future().simulate()).sel(sex="male", age=85).sum("cause")
    own = own / (1 + own / 2)
    expected = Q[87] * own.sel(year=2030) / own.sel(year=2022)
    rates.scenario(mb.Cut("Dementia", 0.0)).save(tmp_path / "table.nc")
    loaded = mb.load(tmp_path / "table.nc")
    m = next(loaded.simulate()).sel(age=87, year=2030).sum("cause")
    np.testing.assert_allclose(m / (1 + m / 2), expected)
    np.testing.assert_allclose(
        mb.annuity(loaded, 85, 0.03)["value_quantile"], mb.annuity(rates, 85, 0.03)["value_quantile"]
    )
    assert mb.annuity(loaded, 105, 0.03)["value"].item() == 1


def test_the_years_before_a_forecast_follow_the_history_or_are_warned_of():
    table = mb.read_table(Q, sex="female")
    with pytest.warns(mb.MortbridgeWarning, match="In 2013-2019 the table is assumed"):
        mb.apply_scale(table, future(), 2012)
    history = mb.read_table(dict.fromkeys(Q, 0.02), kind="improvement")
    rates = mb.apply_scale(table, future(), 2012, history=history)
    assert rates["q"].sel(age=80, year=2019).item() == pytest.approx(0.05 * 0.98**7)


def test_the_warning_on_an_implausible_forecast_is_carried_on():
    wild = future().scenario(mb.Cut(None, 0.99))
    with pytest.warns(mb.MortbridgeWarning, match="not plausible"):
        rates = mb.apply_scale(mb.read_table(Q, sex="male"), wild, 2019)
    assert not rates["plausible"]
    with pytest.warns(mb.MortbridgeWarning, match="not plausible"):
        mb.annuity(rates, 85, 0.03)


def test_a_monthly_annuity_obeys_the_identity_for_uniform_deaths():
    i, d = 0.04, 0.04 / 1.04
    i12, d12 = 12 * (1.04 ** (1 / 12) - 1), 12 * (1 - 1.04 ** (-1 / 12))
    yearly = mb.annuity(level(), 80, i)["value"].item()
    monthly = mb.annuity(level(), 80, i, frequency=12)["value"].item()
    assert monthly == pytest.approx((i * d * yearly - (i - i12)) / (i12 * d12))
    arrears = mb.annuity(level(), 80, i, frequency=12, timing="arrears")["value"].item()
    assert arrears == pytest.approx(monthly - 1 / 12)


def test_escalation_is_a_lower_rate_of_interest():
    rising = mb.annuity(future(), 85, 0.05, escalation=0.02)["value"]
    np.testing.assert_allclose(rising, mb.annuity(future(), 85, 1.05 / 1.02 - 1)["value"])


def test_each_payment_is_discounted_at_its_own_spot_rate():
    alive = np.cumprod([1 - Q[age] for age in range(80, 84)])
    value = mb.annuity(level(), 80, {1: 0.01, 3: 0.05}, deferral=1, term=4, escalation=0.1)
    assert value["value"].item() == pytest.approx(
        alive @ [1 / 1.01, 1.1 / 1.03**2, 1.21 / 1.05**3, 1.331 / 1.05**4]
    )
    assert "on a yield curve" in value.heading()


def test_any_quantile_comes_from_the_same_paths_with_a_warning_if_they_are_few():
    usual = mb.annuity(future(), 85, 0.03)["value_quantile"].isel(quantile=-1)
    with pytest.warns(mb.MortbridgeWarning, match="paths=2000"):
        chosen = mb.annuity(future(), 85, 0.03, quantiles=[0.995, usual["quantile"].item()])["value_quantile"]
    np.testing.assert_allclose(chosen.isel(quantile=0), usual)
    assert (chosen.sel(quantile=0.995) > usual).all()
    with pytest.raises(mb.ArgumentError, match="needs simulated paths"):
        mb.annuity(level(), 85, 0.03, quantiles=0.995)


def test_a_life_table_keeps_the_q_and_the_end_of_a_base_table():
    with pytest.raises(mb.ArgumentError, match="would change the base table's own q"):
        mb.life_table(level(), "constant-hazard")
    for closure in ("extend", "kannisto"):
        q = mb.life_table(level(), closure=closure)["q"].sel(year=2021)
        np.testing.assert_allclose(q, list(Q.values()))


def test_old_ages_at_which_a_forecast_has_nobody_improve_as_in_its_sheet():
    ages, years = np.arange(90, 101), np.arange(2000, 2020)
    exposure = np.where(ages[:, None] < 99, 1e4, 0.0) * np.ones(years.size)
    deaths = exposure * 0.15 * 1.1 ** (ages[:, None] - 90) * 0.99 ** (years - 2000)
    forecast = mb.forecast(mb.fit(grid(deaths, exposure, ages, years), "lc"), 20, paths=10, seed=1)
    assert forecast["rate"].sel(age=100).isnull().all()
    table = mb.read_table({age: Q[age] for age in range(90, 106)})
    rates = mb.apply_scale(table, forecast, 2019)
    reduction = mb.valuation_table(forecast)["reduction"].sel(year=2030, age=slice(90, 104))
    np.testing.assert_allclose(rates["q"].sel(year=2030)[:-1], table["q"][:-1] * reduction)
    assert any("improves as at a younger age" in note for note in rates.notes)
    earlier = mb.annuity(mb.apply_scale(table, forecast, 2012), 90, 0.03, 2020)
    assert np.isfinite(earlier["value_quantile"]).all()


def test_a_forecast_that_lacks_a_rate_among_the_living_is_refused():
    forecast = mb.forecast(mb.fit(data().total(), "lc"), 3, paths=10, seed=1)
    forecast.dataset["rate"].loc[{"sex": "male", "age": 85}] = np.nan
    with pytest.raises(mb.DataError, match=r"no rate at .*age=85"):
        mb.apply_scale(mb.read_table(Q, sex="male"), forecast, 2019)


@pytest.mark.parametrize(
    "call",
    [
        lambda rates: mb.annuity(rates, 85, 0.03),
        lambda rates: mb.annuity(rates.scenario(), 85, 0.03),
        lambda rates: mb.cohort_life_table(rates, 85),
        lambda rates: rates.scenario(mb.Cut(None, 0.1, years=10)),
        lambda rates: rates.scenario().scenario(mb.Cut(None, 0.1)),
        lambda rates: mb.compare_scenarios(rates, {"Cut": mb.Cut(None, 0.1)}, ages=[85]),
    ],
)
def test_what_starts_unasked_in_the_year_after_an_old_table_is_warned_of(call):
    table = mb.read_table(Q, sex="male")
    for rates in (level(), mb.apply_scale(table, future(), 2012)):
        with pytest.warns(mb.MortbridgeWarning, match="the year after the table's"):
            result = call(rates)
        assert any("the year after the table's" in note for note in result.notes)
    current = call(mb.apply_scale(table, future(), 2019))
    assert not any("the year after the table's" in note for note in current.notes)


def test_the_year_of_the_valuation_in_place_of_the_tables_is_warned_of():
    with pytest.warns(mb.MortbridgeWarning, match="taken to describe 2021"):
        mb.apply_scale(published(3534), published(3610), 2021)
    with warnings.catch_warnings(action="error", category=mb.MortbridgeWarning):
        mb.annuity(mb.apply_scale(published(3534), published(3610), 2012), 65, 0.03, 2021)


@pytest.mark.parametrize("terms", [{"interest": {1: 0.96, 5: 0.8}}, {"interest": 0.03, "escalation": 0.25}])
def test_discount_factors_and_percentages_in_place_of_rates_are_warned_of(terms):
    with pytest.warns(mb.MortbridgeWarning, match="Give a yearly rate as a fraction"):
        mb.annuity(level(), 80, year=2021, **terms)


def test_between_the_years_of_a_five_year_forecast_the_rates_fall_at_a_constant_pace():
    ages, years = np.arange(80, 106), np.arange(1990, 2021, 5)

    def rate(year):
        return 0.04 * 1.1 ** (ages[:, None] - 80) * 0.98 ** (year - 2020)

    forecast = mb.forecast(mb.fit(grid(1e6 * rate(years), 1e6, ages, years), "lc"), 10, None, paths=1)
    rates = mb.apply_scale(mb.read_table(Q), forecast, 2020)
    m = rate(np.arange(2020, 2031))[:10]
    q = m / (1 + m / 2)
    expected = np.array([Q[age] for age in range(80, 90)])[:, None] * q[:, 1:] / q[:, :1]
    np.testing.assert_allclose(rates["q"].sel(age=slice(80, 89), year=slice(2021, 2030)), expected, rtol=1e-6)
