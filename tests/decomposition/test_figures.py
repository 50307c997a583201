import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.plots import figures_of
from tests.decomposition.sources import smooth_truth
from tests.sources import grid

ANALYSES = {
    "asdr": mb.asdr,
    "life expectancy": mb.decompose_life_expectancy,
    "gap": lambda data: mb.decompose_life_expectancy(data, between=("male", "female")),
    "periods": lambda data: mb.decompose_life_expectancy(data).by_period([2000, 2005, 2011], bands=[60, 70]),
    "gap by age": lambda data: mb.decompose_life_expectancy(data, between=("male", "female")).by_age(
        [60, 70]
    ),
    "own model": lambda data: mb.decompose_improvement(
        data,
        mb.Model("mine", [mb.Age(), mb.Period(), mb.Period(np.log), mb.Period(np.square)], improvement=True),
    ),
    "contributions": mb.contributions,
    "trends": lambda data: mb.log_linear_trends(data, 5),
    "pci": mb.decompose_improvement,
    "plati among sexes": lambda data: mb.decompose_improvement(data, "plati", among="sex"),
    "drill-down": lambda data: mb.decompose_improvement(data, "apci").contributors(ages=(60, 64)),
    "bias": mb.aggregation_bias,
}


@pytest.fixture(scope="module")
def hundred():
    rng = np.random.default_rng(0)
    deaths = rng.poisson(rng.uniform(20, 400, (100, 1, 1)) * rng.uniform(0.8, 1.2, (100, 4, 6)))
    causes = [
        f"$Cause {j}$ with a name as long as those that statistical offices like to give" for j in range(100)
    ]
    return grid(deaths, 1e6, [60, 65, 70, 75], range(2000, 2006), causes)


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_a_saved_result_reads_and_draws_as_the_original(analysis, tmp_path):
    result = analysis(smooth_truth(sexes=True))
    result.save(tmp_path / "result.nc")
    loaded = mb.load(tmp_path / "result.nc")
    assert mb.compare(result, loaded).ok
    pd.testing.assert_frame_equal(loaded.key_figures(), result.key_figures())
    assert all({"definition", "units"} <= set(array.attrs) for array in loaded.dataset.data_vars.values())
    for name in figures_of(loaded):
        assert "simulated" in loaded.plot(name).get_suptitle()
    if hasattr(result, "contributors"):
        assert mb.compare(loaded.contributors(years=(2005, 2009)), result.contributors(years=(2005, 2009))).ok


def test_gains_stack_above_the_axis_and_losses_below_with_the_total_marked():
    deaths = [[[50, 40]], [[30, 35]], [[10, 8]], [[10, 13]]]
    ax = mb.contributions(grid(deaths, 1000, [60], [2000, 2001])).plot().axes[0]
    spans = [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in ax.patches]
    np.testing.assert_allclose(spans, [(0, 10), (0, -5), (-5, -8), (10, 12)])
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), [4])


@pytest.mark.parametrize("name", [None, "ranked"])
def test_a_hundred_causes_are_pooled_and_no_labels_touch(hundred, name):
    figure = mb.decompose_life_expectancy(hundred).plot(name)
    figure.savefig(io.BytesIO(), format="png")
    labels = figure.legends[0].get_texts() if name is None else figure.axes[0].get_yticklabels()
    assert len(labels) < 20 and labels[-2].get_text().startswith("The other 8")
    assert not any(a.overlaps(b) for a, b in combinations([label.get_window_extent() for label in labels], 2))


def test_ranked_bars_and_the_pooled_rest_add_up_to_the_total(hundred):
    main = mb.contributions(hundred).contributors()
    *parts, total = [bar.get_width() for bar in main.plot(most=5).axes[0].patches]
    assert len(parts) == 6 and sum(parts) == pytest.approx(total) == 100 * main["total"].item()


def test_one_population_can_be_picked():
    figure = mb.decompose_improvement(smooth_truth(sexes=True)).plot(sex="male")
    assert len(figure.axes) == 6 and figure.axes[0].get_title("left") == "Male: average"


def test_contributors_are_ranked_by_size_and_named_in_a_sentence():
    deaths = [[[50, 40]], [[30, 45]], [[10, 8]], [[10, 10]]]
    main = mb.contributions(grid(deaths, 1000, [60], [2000, 2001])).contributors()
    assert main.ranked(3)[["cause", "rank"]].values.tolist() == [["B", 1], ["A", 2], ["C", 3]]
    assert main.sentences() == [
        "The mean improvement at ages 60+ from 2000 to 2001 is -3.00% a year. The main positive "
        "contributions are from A (+10.00% a year) and C (+2.00% a year). The main negative contribution "
        "is from B (-15.00% a year)."
    ]


def test_a_sentence_names_no_negligible_cause():
    main = mb.contributions(grid([[[50, 40]], [[30, 30.001]]], 1000, [60], [2000, 2001])).contributors()
    assert main.sentences()[0].endswith("The main positive contribution is from A (+12.50% a year).")


def test_a_cause_that_is_large_in_one_year_alone_is_named_in_the_gap():
    deaths = np.full((4, 2, 20), 100.0)
    deaths[3] = 0
    higher = deaths * np.array([1.5, 1.4, 1.3, 1])[:, None, None]
    higher[3, :, -1] = 200
    low, high = (grid(d, 1e4, [60, 65], range(2001, 2021), ["A", "B", "C", "New"]) for d in (deaths, higher))
    legend = mb.decompose_life_expectancy(low, against=high).plot(most=2).legends[0]
    assert [entry.get_text() for entry in legend.get_texts()] == ["A", "New", "The other 2", "Total"]
