"""Scenarios, reconciliation and the gap between forecasts by cause and for all causes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.projection.core.combined_paths import add_up
from tests.sources import grid
from tests.surfaces import all_paths, noisy


@pytest.fixture(scope="module")
def base():
    return mb.forecast(mb.fit(noisy(causes=3), "lc"), 6, paths=200, seed=1)


@pytest.fixture(scope="module")
def total():
    return mb.forecast(mb.fit(noisy(causes=3).total(), "lc"), 6, paths=200, seed=2)


@pytest.mark.parametrize(
    ("change", "factors"),
    [
        (mb.Cut("B", 0.6, years=3, start=2007), [1, 0.8, 0.6, 0.4, 0.4, 0.4]),
        (mb.Cut("B"), [0] * 6),
        (mb.Shock(2008, 0.25, "B"), [1, 1, 1.25, 1, 1, 1]),
        (mb.Fade("B", half_life=1, start=2009), [1, 1, 1, 0.5, 0.25, 0.125]),
    ],
)
def test_a_change_scales_every_path_of_its_cause_alone(base, change, factors):
    changed, expected = base.scenario(change), np.array([[1] * 6, factors, [1] * 6])[:, None]
    assert_allclose(changed["rate"], base["rate"] * expected)
    assert_allclose(all_paths(changed), all_paths(base) * expected)
    assert_allclose(
        changed["total_quantile"], np.quantile(all_paths(changed).sum(1), base["quantile"], axis=0)
    )


def test_a_new_cause_starts_at_its_share_and_fades(base):
    changed = base.scenario(mb.NewCause("X", 0.1, half_life=2, start=2007, ages=(65, 100)))
    share = changed["rate"].sel(cause="X") / base["rate"].sum("cause").sel(year=2007, drop=True)
    assert_allclose(share.sel(age=65), [0, *0.1 * 0.5 ** (np.arange(5) / 2)])
    assert (share.sel(age=64) == 0).all()
    assert_allclose(all_paths(changed.scenario(mb.Cut("X"))).sum(1), all_paths(base).sum(1))


def test_removing_a_cause_adds_the_months_of_a_life_table_without_it(base):
    months = mb.compare_scenarios(base, {"none": mb.Cut("A"), "same": base})["months"].sel(age=60)
    gain = (mb.life_table(base, without=["A"])["e"] - mb.life_table(base)["e"]).sel(age=60)
    assert_allclose(months, [12 * gain, 0 * gain])


@pytest.mark.parametrize(
    "make",
    [lambda: mb.Cut("A", 30), lambda: mb.Shock(2008, -2), lambda: mb.Fade("A", 0), lambda: mb.Target("A", 2)],
)
def test_an_impossible_change_is_refused(make):
    with pytest.raises(mb.MortbridgeError, match="fraction"):
        make()


def test_a_change_outside_the_forecast_is_refused(base):
    with pytest.raises(mb.MortbridgeError, match="cannot be 2050"):
        base.scenario(mb.Shock(2050, 0.1))


@pytest.mark.parametrize("method", ["proportional", "minimum-trace"])
def test_reconciled_causes_add_up_on_every_path(base, total, method):
    joined = mb.reconcile(base, total, method)
    paths = all_paths(joined, block=30)
    assert (paths >= 0).all()
    assert_allclose(paths.sum(1), all_paths(total)[:, 0], rtol=1e-12)
    assert_allclose(joined["rate"].sum("cause"), total["rate"][0], rtol=1e-12)
    assert_allclose(joined["total_quantile"], total["total_quantile"], rtol=1e-12)


def test_minimum_trace_is_the_generalised_least_squares_projection(base, total):
    central = base["rate"].values[:, 4, -1]
    errors = all_paths(base)[:, :, 4, -1] - central
    pull = (errors.T @ errors).sum(1)
    expected = central + pull / pull.sum() * (total["rate"].values[0, 4, -1] - central.sum())
    assert_allclose(mb.reconcile(base, total, "minimum-trace")["rate"][:, 4, -1], expected)


@given(st.lists(st.floats(0, 1, allow_subnormal=False), min_size=3, max_size=3), st.floats(1e-9, 5))
def test_adding_up_is_never_negative(rates, whole):
    found = add_up(np.array(rates), np.array(whole), np.array([1.4, 0.1, -0.5]))
    assert (found >= 0).all() and found.sum() == pytest.approx(whole)


def test_forecasts_on_different_grids_are_refused(base):
    with pytest.raises(mb.MortbridgeError, match="year labels differ"):
        mb.reconcile(base, mb.forecast(mb.fit(noisy().total(), "lc"), 5))


def test_two_causes_with_a_level_total_give_the_published_101_and_119():
    """Boumezoued et al. (2019), appendix 5. The total is 100 at both ends, so its drift is zero."""
    data = grid(np.geomspace([70, 30], 50, 11).T[:, None], 1000, [60], range(2000, 2011))
    by_cause, all_cause = (mb.forecast(mb.fit(d, "lc"), 10, None) for d in (data, data.total()))
    gap = mb.pessimism(by_cause, all_cause)
    assert_allclose(100 * gap["ratio"].sel(year=[2011, 2020])[0], [101.0, 119.0], atol=0.06)
    assert_allclose(gap["gain"][:, 0], [12 * (1 / 0.119048 - 10) / 10, 0], atol=1e-4)
    assert gap["contribution"][0] > 0 > gap["contribution"][1]


def test_the_causes_contributions_add_up_to_the_gap(base, total):
    gap = mb.pessimism(base, total, ages=[60, 65]).dataset.sel(age=[60, 65])
    assert_allclose(gap["contribution"].sum("cause"), gap["gap"], atol=1e-10)


def test_a_comparison_keeps_the_note_on_a_scenario_that_starts_from_other_deaths(base):
    data = noisy(causes=3).total()
    ages, years = data["age"].values, data["year"].values
    higher = grid(1.1 * data["deaths"].values, data["exposure"].values, ages, years)
    other = mb.forecast(mb.fit(higher, "lc"), 6, paths=1)
    with pytest.warns(mb.MortbridgeWarning, match="91% of those of the second"):
        comparison = mb.compare_scenarios(base, {"other": other})
    assert any(note.startswith("other: ") and "91%" in note for note in comparison.notes)
