import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.sources import grid, keyed, reference, shared
from tests.surfaces import all_paths, noisy


def with_rates(rates, ages, open_age=True):
    return grid(1e6 * np.array(rates)[:, None], 1e6, ages, [2000], open_age=open_age)


def test_life_expectancy_matches_demodecomp():
    data, values = reference("life-expectancy")
    assert_allclose(mb.life_table(data)["e"].sel(age=20), keyed(values["e20"])[1], atol=1e-7, rtol=0)


def test_life_expectancy_at_birth_matches_the_human_mortality_database():
    """Its table for US females in 2010 has 81.07."""
    files = [shared(f"formats/hmd/USA/{name}_1x1.txt") for name in ("Deaths", "Exposures")]
    data = mb.read(*files).select(sex="female", years=2010)
    for ages in (data, data.group_ages([0, 1, *range(5, 101, 5)])):
        assert mb.life_table(ages)["e"][0].item() == pytest.approx(81.07, abs=0.03)


@pytest.mark.parametrize(("method", "q"), [("uniform", 1), ("constant-hazard", 0.950213)])
def test_a_high_rate_never_gives_q_above_one(method, q):
    table = mb.life_table(with_rates([0.6, 0.2], [80, 85]), method).dataset.squeeze()
    assert_allclose(table["q"], [q, 1], atol=1e-6)
    assert table["l"][1] >= 0 and table["e"][1] == pytest.approx(5)


def test_there_is_no_hidden_age_limit():
    table = mb.life_table(with_rates([0.2, 1.0], [100, 110]), "constant-hazard")
    assert table["e"][0].item() == pytest.approx(4.458659, abs=1e-6)


@given(st.lists(st.floats(1e-5, 2), min_size=5, max_size=5), st.sampled_from(["uniform", "constant-hazard"]))
def test_the_columns_agree_with_each_other(rates, method):
    table = mb.life_table(with_rates(rates, [0, 1, 5, 10, 30]), method).dataset.squeeze()
    assert table["d"].sum() == pytest.approx(1)
    assert table["L"].sum() == pytest.approx(table["e"][0].item())
    assert_allclose(table["d"], table["m"] * table["L"], atol=1e-12)


def test_a_closed_last_group_needs_a_choice():
    data = with_rates([0.1, 0.1], [80, 85], open_age=False)
    with pytest.raises(mb.MortbridgeError, match=r"85-89.*kannisto.*temporary"):
        mb.life_table(data)
    temporary = mb.life_table(data, "constant-hazard", closure="temporary")
    assert temporary["e"][0].item() == pytest.approx(10 * (1 - np.exp(-1)))


def test_the_kannisto_extension_continues_a_logistic_curve():
    curve = 1 / (1 + np.exp(-0.11 * (np.arange(80, 121) + 0.5 - 103)))
    table = mb.life_table(with_rates(curve[:10], range(80, 90), open_age=False), closure="kannisto")
    assert_allclose(table["m"].squeeze(), curve)


def test_falling_rates_are_extended_level_with_a_note():
    table = mb.life_table(with_rates([0.3, 0.2, 0.1], [80, 85, 90], open_age=False), closure="kannisto")
    assert table["e"][-1].item() == pytest.approx(10) and "Kannisto extension is level" in table.notes[-1]


def test_an_open_group_with_no_deaths_takes_the_rate_below():
    table = mb.life_table(with_rates([0.25, 0], [100, 105]), "constant-hazard")
    assert table["e"][0].item() == pytest.approx(4) and "no deaths or no exposure" in table.notes[-1]


def test_a_missing_rate_is_not_taken_as_zero():
    table = mb.life_table(with_rates([0.1, np.nan, 0.2], [70, 75, 80]))
    assert table["e"].isnull().values.ravel().tolist() == [True, True, False]
    assert "missing" in table.notes[-1]


def test_a_forecasts_interval_is_that_of_its_paths_life_tables():
    future = mb.forecast(mb.fit(noisy(causes=3), "lc"), 2, paths=41, seed=1)
    ages, years = future["age"].values, future["year"].values
    each = [mb.life_table(grid(path[1:] * 1e6, 1e6, ages, years))["e"].values for path in all_paths(future)]
    assert_allclose(
        mb.life_table(future, without="A")["e_quantile"], np.quantile(each, future["quantile"], axis=0)
    )


@pytest.mark.parametrize(
    ("sex", "infant", "expected"),
    [
        ("female", 0.05, [0.193, 1.4461]),
        ("male", 0.05, [0.1792, 1.5102]),
        ("female", 0.12, [0.350, 1.361]),
        ("male", 0.12, [0.330, 1.352]),
        (None, 0.12, [0.340, 1.3565]),
    ],
)
def test_children_who_die_live_as_long_as_coale_and_demeny_say(sex, infant, expected):
    """Preston, Heuveline and Guillot (2001), table 3.3."""
    data = with_rates([infant, 0.01, 0.002, 0.02], [0, 1, 5, 10])
    if sex:
        data = mb.MortalityData(data.dataset.assign_coords(sex=sex))
    table = mb.life_table(data).dataset.squeeze("year")
    lived = (table["L"] - table["width"] * table["l"].shift(age=-1)) / table["d"]
    assert_allclose(lived[:3], [*expected, 2.5])


def test_only_infants_are_set_apart_among_single_ages():
    table = mb.life_table(with_rates([0.05, 0.01, 0.02], [0, 1, 2]))
    assert table["q"][1].item() == pytest.approx(0.01 / 1.005)


def test_the_summary_gives_life_expectancy_at_the_headline_ages_in_the_first_and_last_year():
    data = grid(np.outer([1, 1, 1], [1e5, 2e5, 2.5e5]), 1e6, [55, 60, 65], [2000, 2001, 2002])
    figures = mb.life_table(data, "constant-hazard").key_figures()
    assert (figures.index.tolist(), figures.columns.tolist()) == ([2000, 2002], ["e55", "e60"])
    assert_allclose(figures, [[10, 10], [4, 4]])


def test_an_open_group_alone_is_a_table():
    assert mb.life_table(with_rates([0.2], [85]))["e"].item() == pytest.approx(5)
