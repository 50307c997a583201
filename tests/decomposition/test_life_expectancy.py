import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from mortbridge.demography.columns import METHODS, columns
from tests.decomposition.sources import awkward, groupings, orders, seeds
from tests.sources import grid, keyed, real, reference

ABRIDGED = [0, 1, 5, 10, 20, 40, 60, 80]


def test_contributions_match_demodecomp():
    data, values = reference("life-expectancy")
    found = mb.decompose_life_expectancy(data)
    by_cause = found["contribution"].sum(["age", "year"]).sel(cause=list(values["by_cause"]))
    np.testing.assert_allclose(by_cause, list(values["by_cause"].values()), rtol=0, atol=1e-7)
    by_age = found["contribution"].sum(["cause", "year"])
    np.testing.assert_allclose(by_age, keyed(values["by_age"])[1], rtol=0, atol=1e-7)
    e20 = [found["e_before"][0], *found["e"]]
    np.testing.assert_allclose(e20, keyed(values["e20"])[1], rtol=0, atol=1e-7)


def test_e20_and_its_gains_by_age_are_those_of_villegas_2021():
    data = real("us-hmd-allcause").group_ages(range(20, 101, 5))
    found = mb.decompose_life_expectancy(data)
    e20 = found["e"].sel(sex=["female", "male"], year=[1970, 1985, 2000])
    np.testing.assert_allclose(e20, [[56.68, 59.35, 60.26], [49.58, 52.61, 55.22]], atol=0.01)
    gains = found.by_period([1970, 1985, 2000], bands=[20, 45, 65, 85])["total"].sel(sex=["female", "male"])
    tables_c1_to_c4 = [
        [[0.55, 0.05], [0.75, 0.48], [1.14, 0.41], [0.24, -0.03]],
        [[0.64, 0.36], [1.40, 1.03], [0.94, 1.19], [0.05, 0.03]],
    ]
    np.testing.assert_allclose(gains, tables_c1_to_c4, atol=0.01)


@given(seeds, orders, groupings, st.sampled_from(METHODS), st.sampled_from([0, 1, 20]))
def test_parts_add_up_whatever_the_order_and_grouping_of_causes(seed, order, grouping, method, age):
    data = awkward(seed, ABRIDGED)
    found = mb.decompose_life_expectancy(data.select(causes=order), age, method=method)
    table = columns(data.rate.sum("cause").values.T, data["age"].values, data["width"].values, method)
    rise = np.diff(table.e[:, ABRIDGED.index(age)])
    np.testing.assert_allclose(
        found["contribution"].sum(["cause", "age"], skipna=False), rise, rtol=0, atol=1e-10
    )
    rolled = found.group_causes(grouping)
    direct = mb.decompose_life_expectancy(data.group_causes(grouping), age, method=method)
    for name in ("contribution", "contribution_se"):
        np.testing.assert_allclose(rolled[name], direct[name], rtol=0, atol=1e-10)


def test_an_age_group_contributes_the_fall_in_w():
    data = awkward(3, ABRIDGED)
    table = columns(data.rate.sum("cause").values.T, data["age"].values, data["width"].values)
    w = (table.l[1:] + table.l[:-1]) / 2 * np.diff(table.e, axis=0)
    found = mb.decompose_life_expectancy(data)["contribution"].sum("cause").values.T
    np.testing.assert_allclose(found, -np.diff(w, append=0.0), rtol=0, atol=1e-12)


@pytest.mark.parametrize("nudge", [0, 1e-12, 1e-6])
def test_causes_that_move_under_a_level_total_get_the_sensitivity_of_e(nudge):
    deaths = [[[30, 10 + nudge], [100, 100]], [[20, 40], [100, 100]]]
    found = mb.decompose_life_expectancy(grid(deaths, 1000, [60, 70], [2000, 2001]), method="constant-hazard")
    # e = (1 - p) / m + 5 p, with p = exp(-10 m), differentiated by hand at m = 0.05.
    p = np.exp(-0.5)
    slope = 10 * p / 0.05 - (1 - p) / 0.05**2 - 50 * p
    np.testing.assert_allclose(found["contribution"][:, 0, 0], [-0.02 * slope, 0.02 * slope], rtol=1e-6)


def test_a_change_in_infants_does_not_blow_up_the_causes_at_ages_1_to_4():
    def at_1_to_4(nudge):
        deaths = [[[900, 300], [30, 10 + nudge], [500, 500]], [[0, 0], [20, 40], [0, 0]]]
        found = mb.decompose_life_expectancy(grid(deaths, 2e4, [0, 1, 5], [2000, 2001]))
        return found["contribution"].sel(age=1)

    np.testing.assert_allclose(at_1_to_4(1e-4), at_1_to_4(0), rtol=1e-4)


def test_the_sex_gap_adds_up_and_changes_sign_with_the_order(example):
    gap = mb.decompose_life_expectancy(example, between=("male", "female"))
    e = mb.decompose_life_expectancy(example)["e"]
    lead = e.sel(sex="female") - e.sel(sex="male")
    np.testing.assert_allclose(gap["contribution"].sum(["cause", "age"])[1:], lead, rtol=0, atol=1e-10)
    back = mb.decompose_life_expectancy(example, between={"sex": ("female", "male")})
    np.testing.assert_allclose(back["contribution"], -gap["contribution"], rtol=0, atol=1e-12)
    assert gap.contributors()["total"].item() == pytest.approx(lead[-1].item())
    assert gap.contributors(years=(2010, 2019))["total"].item() == pytest.approx(lead[-10:].mean().item())


def test_two_sources_are_compared_as_two_populations_are(example):
    male = example.select(sex="male", causes=example.causes[::-1], years=(1990, 2019))
    found = mb.decompose_life_expectancy(example.select(sex="female"), 65, against=male)
    gap = mb.decompose_life_expectancy(example.select(years=(1990, 2019)), 65, between=("male", "female"))
    assert mb.compare(found, gap).ok and found.heading() == gap.heading()


def test_a_period_is_the_change_from_its_start_to_its_end(example):
    found = mb.decompose_life_expectancy(example, 60)
    rise = found["e"].sel(year=2010) - found["e"].sel(year=2000)
    np.testing.assert_allclose(found.contributors(period=(2000, 2010))["total"], rise)
    np.testing.assert_allclose(found.contributors(years=(2001, 2010))["total"], rise)
    np.testing.assert_allclose(found.by_period([1980, 2000, 2010])["total"].sel(period="2000-2010"), rise)
    assert "from 2000 to 2010" in found.contributors(years=(2001, 2010)).heading()


def test_missing_deaths_spoil_only_their_own_two_changes():
    deaths = np.full((2, 3, 5), 50.0)
    deaths[0, 1, 1] = np.nan
    found = mb.decompose_life_expectancy(grid(deaths, 1000, [60, 70, 80], range(2000, 2005)))
    assert found["contribution"].isnull().all(["cause", "age"]).values.tolist() == [True, True, False, False]
    assert any(note.startswith("No decomposition") for note in found.notes)
    assert "unknown" in found.contributors().sentences()[0]
    assert found.contributors(period=(2002, 2004))["total_se"] > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: mb.decompose_life_expectancy(d, 62.5), "age cannot be"),
        (lambda d: mb.decompose_life_expectancy(d.select(ages=(20, 89))), "closure="),
        (lambda d: mb.decompose_life_expectancy(d.select(years=2000)), "two years"),
        (lambda d: mb.decompose_life_expectancy(d, between=("boys", "female")), "'boys'"),
        (lambda d: mb.decompose_life_expectancy(d, between="sex"), "two populations"),
        (
            lambda d: mb.decompose_life_expectancy(d.select(sex="male"), between=("male", "female")),
            "against=",
        ),
        (lambda d: mb.decompose_life_expectancy(d, against=d.total()), "Only one side has cause"),
        (lambda d: mb.decompose_life_expectancy(d).by_period([2000, 1990]), "end after it starts"),
        (lambda d: mb.decompose_life_expectancy(d).contributors(period=(1970, 2000)), "1970"),
        (lambda d: mb.decompose_life_expectancy(d["deaths"]), "data, a fit or a forecast"),
    ],
)
def test_bad_input_is_named(example, call, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        call(example)
