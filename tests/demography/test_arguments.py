"""One name for one idea: `source=`, and what a pair of ages means."""

import warnings

import pytest
import xarray as xr

import mortbridge as mb

TAKE_A_SOURCE = {
    mb.life_table: "data_or_fit_or_forecast",
    mb.asdr: "data",
    mb.contributions: "data",
    mb.log_linear_trends: "data",
    mb.aggregation_bias: "data",
    mb.decompose_improvement: "data",
    mb.decompose_life_expectancy: "data",
}

TWO_AGES = {
    "annuity": lambda future, ages: mb.annuity(future, ages, 0.03, term=2),
    "scenarios": lambda future, ages: mb.compare_scenarios(
        future, {"cut": mb.Cut(future["cause"].item(), 0.1)}, ages=ages
    ),
    "pessimism": lambda future, ages: mb.pessimism(future, future, ages=ages),
}


@pytest.fixture(scope="module")
def data(example):
    return example.select(sex="male", ages=(70, 100), years=(2005, 2019)).total()


@pytest.fixture(scope="module")
def future(data):
    return mb.forecast(mb.fit(data, "lc"), 3, paths=5, seed=1)


def warned(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, [str(warning.message) for warning in caught if "those two" in str(warning.message)]


@pytest.mark.parametrize("call", TAKE_A_SOURCE, ids=lambda call: call.__name__)
def test_source_is_another_name_for_the_first_argument(call, data):
    released = TAKE_A_SOURCE[call]
    xr.testing.assert_identical(call(source=data).dataset, call(**{released: data}).dataset)
    with pytest.raises(mb.ArgumentError, match="not both"):
        call(data, source=data)
    with pytest.raises(mb.ArgumentError, match="source="):
        call()


@pytest.mark.parametrize("name", TWO_AGES)
def test_a_tuple_that_names_two_ages_is_warned_of_if_there_are_ages_between(name, future):
    call = TWO_AGES[name]
    result, texts = warned(lambda: call(future, (70, 80)))
    assert len(texts) == 1 and texts[0] in result.notes
    assert "range(70, 81)" in texts[0] and "[70, 80]" in texts[0]
    xr.testing.assert_equal(result.dataset, call(future, [70, 80]).dataset)
    for clear in ([70, 80], (70, 71), (70, 75, 80), range(70, 73)):
        assert not warned(lambda ages=clear: call(future, ages))[1]


def test_for_age_groups_the_advice_lists_the_groups_between(data):
    future = mb.forecast(mb.fit(data.group_ages([70, 75, 80, 90]), "lc"), 3, paths=5, seed=1)
    assert "[70, 75, 80]" in warned(lambda: TWO_AGES["scenarios"](future, (70, 80)))[1][0]
    assert not warned(lambda: TWO_AGES["scenarios"](future, (70, 75)))[1]


def test_a_list_of_two_that_is_read_as_a_range_is_warned_of(data, future):
    calls = [
        lambda ages: data.select(ages=ages),
        lambda ages: future.scenario(mb.Cut("All causes", 0.1, ages=ages)),
    ]
    for call in calls:
        result, texts = warned(lambda call=call: call([70, 80]))
        assert len(texts) == 1 and "(70, 80)" in texts[0] and texts[0] in result.notes
        xr.testing.assert_equal(result.dataset, call((70, 80)).dataset)
        for clear in ((70, 80), [70, 71], [70, None], [70, 71, 72]):
            assert not warned(lambda call=call, ages=clear: call(ages))[1]
