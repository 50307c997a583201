import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mortbridge as mb
from mortbridge.data.standards import standard_population
from mortbridge.demography.standardised_rates import asdr
from tests.sources import grid, real


@pytest.mark.parametrize(
    ("name", "total", "last"),
    [
        ("us-2010", [156_964_212, 151_781_326], 100),
        ("us-2000", 1_000_000, 85),
        ("european-2013", 100_000, 95),
        ("who-world", 100_035, 100),
    ],
)
def test_each_standard_has_its_published_total(name, total, last):
    people = standard_population(name)
    np.testing.assert_array_equal(people.sum("age"), total)
    assert people["age"][-1] == last and np.isinf(people["width"][-1])


def test_us_rates_in_1990_are_those_of_villegas_2021():
    rates = asdr(real("us-hmd-allcause"))
    found = rates["total"].sel(year=1990, sex=["female", "male"])
    np.testing.assert_allclose(found, [928.31, 1119.11], atol=0.1)
    assert any("not comparable" in note for note in rates.notes)


def test_us_2000_gives_the_rate_that_nchs_published_for_2019():
    ages = [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85]
    rates = [553.0, 23.3, 13.4, 69.7, 128.8, 199.2, 392.4, 883.3, 1764.6, 4308.3, 13228.6]
    data = grid(np.array(rates)[:, None], 1e5, ages, [2019])
    assert asdr(data, "us-2000")["asdr"].item() == pytest.approx(715.2, abs=0.05)


def test_one_age_group_has_the_exact_poisson_interval():
    rates = asdr(grid([[7, 0]], 1e5, [0], [2000, 2001]), {0: 1}, level=0.9)
    np.testing.assert_allclose(rates["lower"][0], [stats.chi2.ppf(0.05, 14) / 2, 0])
    np.testing.assert_allclose(rates["upper"][0], stats.chi2.ppf(0.95, [16, 2]) / 2)


def test_intervals_cover_the_true_rate():
    mean, exposure = np.array([[3.0], [12.0], [20.0]]), np.array([[5e4], [2e4], [3e3]])
    deaths = np.random.default_rng(1).poisson(mean, (1000, 3, 2))
    causes = [f"c{j}" for j in range(1000)]
    rates = asdr(grid(deaths, exposure, [0, 40, 70], [2000, 2001], causes), {0: 5, 40: 4, 70: 1})
    truth = 1e5 * np.array([0.5, 0.4, 0.1]) @ (mean / exposure)[:, 0]
    assert 0.945 < ((rates["lower"] <= truth) & (truth <= rates["upper"])).mean() < 0.98


def test_ages_are_pooled_to_the_coarser_scheme():
    data = grid([[4], [36], [50]], [[1000], [3000], [500]], [0, 10, 20], [2000])
    rates = asdr(data, {0: 3, 20: 3, 30: 4})
    assert rates["age"].values.tolist() == [0, 20]
    assert rates["asdr"].item() == pytest.approx(1e5 * (0.3 * 0.01 + 0.7 * 0.1))


def test_part_of_the_ages_uses_that_part_of_the_standard():
    data = grid([[10], [20]], 1000, [5, 10], [2000], open_age=False)
    rates = asdr(data, {0: 100, 10: 200, 15: 700})
    assert rates["asdr"].item() == pytest.approx(1e5 * (50 * 0.01 + 200 * 0.02) / 250)
    assert any("ages 5-14" in note for note in rates.notes)
    assert any("50% of its people" in note for note in rates.notes)


def test_a_populations_own_exposures_give_its_crude_rate(example):
    year = int(example["year"][-1])
    rates = asdr(example, example["exposure"].sel(year=year))
    crude = 1e5 * example["deaths"].sum("age") / example["exposure"].sum("age")
    np.testing.assert_allclose(rates["asdr"].sel(year=year), crude.sel(year=year))


def test_one_sex_keeps_its_standard_and_no_sex_takes_the_sum(example):
    male = example.select(sex="male")
    np.testing.assert_allclose(asdr(male)["asdr"], asdr(example)["asdr"].sel(sex="male"))
    sexless = mb.MortalityData(male.dataset.drop_vars("sex"))
    both = standard_population("us-2010").sum("sex")
    np.testing.assert_allclose(asdr(sexless)["asdr"], asdr(male, both)["asdr"])


@given(st.integers(0, 2**32 - 1))
def test_causes_add_up_to_the_total(seed):
    deaths = np.random.default_rng(seed).poisson(2.0, (4, 3, 2))
    data = grid(deaths, 1000, [0, 40, 70], [2000, 2001])
    rates, together = asdr(data, "who-world"), asdr(data.total(), "who-world")
    np.testing.assert_allclose(rates["asdr"].sum("cause"), rates["total"], atol=1e-10)
    np.testing.assert_allclose(rates["total_upper"], together["upper"][0])


def test_a_missing_count_gives_nan_with_a_note():
    rates = asdr(grid([[[1, np.nan]], [[2, 2]]], 1e5, [0], [2000, 2001]), {0: 1})
    np.testing.assert_array_equal(rates["asdr"], [[1, np.nan], [2, 2]])
    assert np.isnan(rates["upper"][0, 1]) and np.isnan(rates["total"][1])
    assert any(note.startswith("No rate") for note in rates.notes)


def test_an_empty_oldest_group_takes_the_rate_below():
    rates = asdr(grid([[5], [0]], [[100], [0]], [90, 100], [2000]), {90: 3, 100: 1})
    assert rates["asdr"].item() == pytest.approx(5000)
    assert any("Nobody was exposed" in note for note in rates.notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"standard": "us2010"}, "Did you mean 'us-2010'"),
        ({"standard": [1, 2]}, "not a list"),
        ({"standard": {}}, "lower bounds"),
        ({"standard": {"0-4": 1}}, "lower bounds"),
        ({"standard": {0: 1, 50: -1}}, "age 50"),
        ({"standard": {0: 0}}, "nobody"),
        ({"standard": {150: 1}}, "No age group"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_bad_arguments_are_named(example, arguments, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        asdr(example, **arguments)


def test_saved_rates_load_the_same(example, tmp_path):
    rates = asdr(example)
    rates.save(tmp_path / "asdr.nc")
    loaded = mb.load(tmp_path / "asdr.nc")
    assert mb.compare(rates, loaded).ok and loaded.key_figures().equals(rates.key_figures())


@pytest.mark.parametrize("labels", [["Female", "Male"], ["F", "M"], ["women", "men"], [2, 1]], ids=str)
def test_the_sexes_of_a_standard_are_read_as_in_a_file(example, labels):
    people = standard_population("us-2010")
    expected = asdr(example)["asdr"]
    relabelled = people.assign_coords(sex=labels).isel(sex=[1, 0])
    nested = {label: row.to_series() for label, row in zip(labels, people, strict=True)}
    for standard in (relabelled, nested):
        np.testing.assert_allclose(asdr(example, standard)["asdr"], expected)


@pytest.mark.parametrize("labels", [["her", "him"], [0, 1], ["female", "boys"], ["F", "Female"]], ids=str)
def test_a_standard_whose_sexes_are_not_those_of_the_data_is_refused(example, labels):
    standard = standard_population("us-2010").assign_coords(sex=labels)
    for data in (example, example.select(sex="male")):
        with pytest.raises(mb.MortbridgeError, match="sex"):
            asdr(data, standard)


def test_both_sexes_on_a_standard_by_sex_are_warned_of(example):
    for call in (asdr, mb.scan_coding_breaks, lambda data: mb.coding_breaks(data, [1999])):
        with pytest.warns(mb.MortbridgeWarning, match="not comparable"):
            assert any("not comparable" in note for note in call(example.total()).notes)
    with warnings.catch_warnings():
        warnings.simplefilter("error", mb.MortbridgeWarning)
        asdr(example, "us-2000")
        asdr(example.select(sex="male"))


def with_rates(rates, ages, exposure):
    exposure = np.array(exposure, dtype=float)[:, None]
    return grid(np.array(rates)[:, None] * exposure, exposure, ages, [2000])


def test_a_standard_that_shares_no_bound_is_split_by_years_of_age():
    rates = [0.0004, 0.003, 0.05]
    # The European standard has 16,000 below 15, 5,500 at 15-19, 5,500 at 65-69 and 14,000 from 70.
    young, old = 16_000 + 5_500 * 3 / 5, 5_500 * 3 / 5 + 14_000
    for exposure in ([3e4, 6e4, 1e4], [1e4, 5e4, 4e4]):
        found = asdr(with_rates(rates, [0, 18, 67], exposure), "european-2013")
        assert found["asdr"].item() == pytest.approx(np.dot([young, 1e5 - young - old, old], rates))
    assert any("split evenly by years of age: 15-19, 65-69" in note for note in found.notes)
    assert any("end at 67+ and the standard at 95+" in note for note in found.notes)


@pytest.mark.parametrize("standard", ["us-2000", "who-world", {0: 80, 65: 20}], ids=str)
@pytest.mark.parametrize("ages", [[0, 18, 67], [0, 63, 82, 97], [0, 52, 103]], ids=str)
def test_equal_rates_give_equal_results_whatever_the_bounds(ages, standard):
    if isinstance(standard, dict):
        ages = [0, ages[1], ages[-1]]
    rates = 1e-3 * np.exp(0.05 * np.array(ages))
    exposures = np.random.default_rng(1).uniform(1e3, 1e5, (2, len(ages)))
    one, two = (asdr(with_rates(rates, ages, exposure), standard) for exposure in exposures)
    assert one["asdr"].item() == pytest.approx(two["asdr"].item())
    assert one["weight"].sum() == pytest.approx(1)


def test_bounds_that_match_in_part_are_all_kept():
    found = asdr(with_rates([1e-3] * 4, [0, 18, 25, 65], [1e4] * 4), "european-2013")
    np.testing.assert_allclose(found["weight"], [0.193, 0.082, 0.53, 0.195])


def test_the_open_group_of_a_standard_is_split_as_the_census_is():
    found = asdr(with_rates([0.1, 0.2], [80, 90], [1e4, 1e3]), "us-2000")
    census = standard_population("us-2010").sum("sex")
    from_90 = census.sel(age=slice(90, None)).sum() / census.sel(age=slice(85, None)).sum()
    assert found["weight"].values[1] == pytest.approx(15_508 * from_90.item() / (17_842 + 15_508))
    assert any("open group, 85+, is split" in note for note in found.notes)


@pytest.mark.parametrize(("ages", "whose"), [([0], "the data have"), ([85, 90, 95], "the standard has")])
def test_a_crude_rate_is_called_one(ages, whose):
    with pytest.warns(mb.MortbridgeWarning, match=f"crude rates, not standardised: {whose}"):
        asdr(with_rates([0.1] * len(ages), ages, [1e3] * len(ages)), "us-2000")


def test_empty_ages_take_the_rates_that_a_life_table_gives_them():
    exposure = np.array([[5e4], [30], [0.5], [0], [1]])
    ages = [80, 100, 102, 103, 104]
    data = grid([[5000], [12], [1], [np.nan], [1]], exposure, ages, [2000])
    found = asdr(data, dict.fromkeys(ages, 1))
    assert found["asdr"].item() == pytest.approx(1e5 * (0.1 + 0.4 + 2 + 0.4 + 1) / 5)


def test_a_sum_of_some_causes_is_not_called_all_causes(example):
    rates = asdr(example.select(causes=example.causes[:2], sex="male"))
    assert rates.key_figures().index[0] == rates.plot().axes[0].get_title("left") == "These 2 causes"
