"""What is drawn is what the result holds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from tests.plots.gallery import AWKWARD, PLAIN, SEXES, simulate
from tests.sources import grid

TINY = grid([[[10, 20], [30, 0]], [[30, 20], [10, 50]]], [[1000], [500]], [60, 70], [2000, 2001])


def heights(ax):
    return [np.asarray(line.get_ydata()) for line in ax.lines]


def band(ax, depth=0):
    """The lower and upper edge of a filled band."""
    points = ax.collections[depth].get_paths()[0].vertices
    columns = [points[points[:, 0] == x, 1] for x in np.unique(points[:, 0])]
    return np.array([(column.min(), column.max()) for column in columns]).T


def widths(ax):
    return [bar.get_width() for bar in ax.patches]


def layers(ax):
    return np.array([patch.get_data().values - patch.get_data().baseline for patch in ax.patches])


def test_rates_are_per_100000_and_a_zero_is_a_gap():
    assert_allclose(heights(TINY.plot(causes=["A", "B"], age=75).axes[0]), [[6000, np.nan], [2000, 10000]])
    assert_allclose(heights(TINY.plot(causes="A").axes[0]), [[40 / 0.015, 20 / 0.015]])
    assert_allclose(heights(TINY.plot("rates_by_age", causes="B", year=2000).axes[0]), [[3000, 2000]])


def test_shares_stack_to_100_with_the_rest_pooled():
    assert_allclose(layers(TINY.plot("shares_by_age", causes="A").axes[0]), [[50, 0], [50, 100]])
    assert_allclose(layers(TINY.plot("shares_by_year", causes="A").axes[0])[0], [50, 200 / 9])


def test_a_cause_of_one_year_is_not_pooled_for_its_small_total():
    data = grid([[[50] * 10], [[10] * 10], [[0] * 9 + [40]]], 1e4, [60], range(2000, 2010))
    names = [label.get_text() for label in data.plot("shares_by_year", most=2).legends[0].get_texts()]
    assert names == ["A", "C", "The one other cause"]


def test_a_missing_count_leaves_a_gap_and_does_not_lower_the_crude_rate():
    data = grid([[[10, np.nan, 10], [10, 10, 10]]], 1000, [60, 70], [2000, 2001, 2002])
    assert_allclose(heights(data.plot().axes[0]), [[1000, np.nan, 1000]])


def test_level_parameters_are_drawn_as_they_are_and_improvements_in_percent():
    for kind, names, scale in (
        ("fit", ["alpha", "beta", "kappa"], 1),
        ("improvement_fit", ["kappa", "gamma"], 100),
    ):
        fit = PLAIN[kind]
        for ax, name in zip(fit.plot(causes="B").axes, names, strict=True):
            assert_allclose(heights(ax)[0], scale * fit[name].sel(cause="B"))
            assert ax.get_title("left").startswith(f"{name}: {fit[name].attrs['definition'][:15]}")
            assert ("% a year" in ax.get_ylabel()) == (scale == 100)


def test_a_beta_that_leaves_the_scale_is_mentioned():
    fit = mb.fit(PLAIN.data, "lc")
    assert not fit.plot().legends[0].get_title().get_text()
    fit.dataset["beta"][0] *= 100
    figure = fit.plot()
    assert figure.axes[1].get_ylim()[1] < 1
    assert "leave the scale" in figure.legends[0].get_title().get_text()


def test_residuals_stand_at_their_age_year_and_cohort():
    fit = PLAIN["fit"]
    residual = fit.residuals().sel(cause="B")
    assert_allclose(fit.plot("residuals", causes="B").axes[0].collections[0].get_array(), residual)
    at = np.ravel_multi_index((3, 5), residual.shape)
    dots = [ax.collections[0].get_offsets()[at] for ax in fit.plot("residual_scatter", causes="B").axes]
    assert_allclose(dots, [(x, residual.sel(age=63, year=2005)) for x in (63, 2005, 1942)])


@pytest.mark.parametrize("dominant", ["period", "cohort"])
def test_the_dashed_line_is_cohort_dominant_whichever_was_fitted(dominant):
    fits = {one: mb.fit(PLAIN.data, "pci", dominant=one) for one in ("period", "cohort")}
    solid, dashed, _ = fits[dominant].plot("constraints", causes="A").axes[0].lines
    assert dashed.get_linestyle() == "--"
    for line, fit in zip((solid, dashed), fits.values(), strict=True):
        assert_allclose(line.get_ydata(), 100 * fit["kappa"].sel(cause="A"), atol=1e-6)


def test_the_bootstrap_band_holds_the_middle_of_the_refits_of_the_chosen_sex():
    result, cause = SEXES["bootstrap"], AWKWARD[1]
    ax = result.plot(sex="male", causes=cause).axes[2]
    assert_allclose(band(ax), np.quantile(result["kappa"].sel(sex="male", cause=cause), [0.025, 0.975], 0))
    assert_allclose(heights(ax)[0], result.fit["kappa"].sel(sex="male", cause=cause))


def test_the_drawn_chi_times_the_drawn_delta_is_the_drawn_cohort_effect():
    fit = PLAIN["common_cohort_fit"]
    left, right = fit.plot("common_effects").axes
    product = np.outer([bar.get_height() for bar in right.patches], heights(left)[0])
    assert_allclose(product, heights(fit.plot("cohort_effects").axes[0])[:3], atol=1e-10)
    assert_allclose(product[1], heights(fit.plot("cohort_effects", by="cause").axes[1])[0], atol=1e-10)


def test_separate_fits_are_dots_and_common_ones_lines():
    ranking = PLAIN["common_cohort_ranking"]
    dots, line, _ = ranking.plot(causes="C").axes[0].lines
    assert (dots.get_linestyle(), line.get_linestyle()) == ("None", "-")
    assert_allclose([dots.get_ydata(), line.get_ydata()], ranking["gamma"].sel(cause="C"))
    assert_allclose(widths(ranking.plot("bic").axes[0]), ranking["bic"] - ranking["bic"].min())


def test_period_effects_have_their_interval_and_the_gap_of_a_pair_is_the_relative_improvement():
    result = PLAIN["period_effects"]
    assert_allclose(band(result.plot().axes[1]), [result[end].sel(cause="B") for end in ("lower", "upper")])
    first, second, _ = heights(result.plot("pairs", causes=["C", "A"]).axes[0])
    assert_allclose(second - first, result.relative_improvement(cause=("C", "A")))


def test_the_rank_table_and_each_models_parameters_are_the_rankings():
    ranking = PLAIN["ranking"]
    cells = ranking.plot().axes[0].texts
    assert [int(cell.get_text()) for cell in cells] == ranking["rank"].values.ravel().tolist()
    ax = ranking.plot("parameters", models="api", causes="A").axes[0]
    assert_allclose(heights(ax)[0], 100 * mb.fit(PLAIN.data, "api")["alpha"].sel(cause="A"))


@pytest.mark.parametrize("kind", ["model_forecast", "ensemble", "scenario", "reconciled"])
def test_every_forecast_opens_with_the_fan_of_its_total_and_causes(kind):
    forecast, place = SEXES[kind], {"sex": "male", "age": 70}
    own = forecast.dataset[["rate", "rate_quantile", "total_quantile"]].sel(place) * 1e5
    total, first, *_ = forecast.plot(data=SEXES.data, **place).axes
    assert_allclose(heights(total)[0], own["rate"].sum("cause"))
    assert_allclose(heights(total)[1], 1e5 * SEXES.data.total().rate.sel(place)[0])
    assert_allclose(band(total), own["total_quantile"].sel(quantile=[0.025, 0.975]))
    assert_allclose(band(first, 2), own["rate_quantile"].sel(cause=AWKWARD[0], quantile=[0.25, 0.75]))


def test_the_sum_of_some_causes_is_not_called_all_causes_and_has_their_history():
    some = PLAIN.data.select(causes=["A", "C"])
    ax = mb.forecast(mb.fit(some, "lc"), 3, paths=10).plot(data=PLAIN.data, age=60).axes[0]
    assert ax.get_title("left") == "These 2 causes"
    assert_allclose(heights(ax)[1], 1e5 * some.total().rate.sel(age=60)[0])


def test_projected_shares_are_the_causes_parts_of_the_central_rate():
    rate = PLAIN["model_forecast"]["rate"].sel(age=65)
    assert_allclose(
        layers(PLAIN["model_forecast"].plot("shares", age=65).axes[0]), 100 * rate / rate.sum("cause")
    )


def test_the_trend_runs_from_the_break_into_the_projection():
    forecast = mb.forecast(PLAIN["fit"], 5, {"A": 2006}, paths=10)
    past, trend, kink, future = forecast.plot("trend", causes="A").axes[0].lines
    assert list(kink.get_xdata()) == [2006, 2006]
    assert_allclose(trend.get_xydata(), past.get_xydata()[[6, -1]])
    assert_allclose(np.polyval(np.polyfit(*trend.get_data(), 1), future.get_xdata()), future.get_ydata())


def test_a_break_in_a_plain_series_is_drawn_at_its_kink():
    _, trend, kink = mb.breakpoints([0, 1, 2, 3, 4, 5, 6, 4, 2, 0, -2, -4, -6]).plot().axes[0].lines
    assert kink.get_xdata()[0] == 6
    assert_allclose(trend.get_xydata(), [[6, 6], [12, -6]])


def test_the_trend_by_age_is_the_yearly_change_of_the_projected_log_rate():
    forecast = PLAIN["model_forecast"]
    trend, volatility = forecast.plot("trend_by_age", causes="B").axes
    assert_allclose(heights(trend)[0], 100 * np.diff(np.log(forecast["rate"].sel(cause="B")))[:, 0])
    assert_allclose(heights(volatility)[0], 100 * (PLAIN["fit"]["beta"] * forecast["sigma"]).sel(cause="B"))
    image = forecast.plot("correlation", causes=["C", "A"]).axes[0].images[0].get_array()
    assert image[0, 1] == forecast["correlation"].sel(cause="C", other_cause="A")


def test_life_expectancy_stands_beside_another_tables_and_the_observed_for_the_same_sex():
    tables = [SEXES["life_table"], mb.life_table(SEXES["all-cause forecast"]), mb.life_table(SEXES.data)]
    ax = tables[0].plot(age=65, beside={"All-cause model": tables[1]}, observed=tables[2]).axes[1]
    own, beside, _, _, observed = heights(ax)
    for drawn, table in zip((own, beside, observed), tables, strict=True):
        assert_allclose(drawn, table["e"].sel(sex="male", age=65))
    assert_allclose(band(ax), tables[0]["e_quantile"].sel(sex="male", age=65, quantile=[0.025, 0.975]))


def test_survival_cohort_expectancy_and_annuities_are_the_results():
    table, cohort, annuity = (PLAIN[kind] for kind in ("life_table", "cohort_life_table", "annuity"))
    assert_allclose(heights(table.plot("survival", years=2020).axes[0])[0], 100 * table["l"].sel(year=2020))
    assert_allclose(band(cohort.plot().axes[0]), cohort["e_quantile"][[0, -1]])
    ax = annuity.plot().axes[0]
    assert_allclose(heights(ax)[0], annuity["value"])
    assert_allclose(ax.patches[1].get_bbox().intervaly, annuity["value_quantile"].sel(age=70)[[0, -1]])


def test_a_backtest_compares_methods_only_where_all_have_a_score():
    result = mb.backtest(simulate(["A"]), ["lc", "all-cause"], 10, 2, seed=1)
    assert_allclose(
        heights(result.plot(scores="coverage").axes[0])[:2], 100 * result["coverage"].mean("origin")
    )
    result.dataset["log_rate_error"][0, 0] = np.nan
    figure = result.plot(scores="log_rate_error")
    assert_allclose(heights(figure.axes[0]), result["log_rate_error"][:, 1:].mean("origin"))
    assert "where every method has a score" in figure.legends[0].get_title().get_text()


def test_scenarios_are_drawn_in_months_by_age():
    result = PLAIN["scenario_comparison"]
    assert_allclose(widths(result.plot(year=2020).axes[0]), result["months"].sel(year=2020).T.values.ravel())
    assert_allclose(heights(result.plot("months_by_year", age=70).axes[0])[:3], result["months"].sel(age=70))


def test_the_causes_bars_add_up_to_the_gap_between_the_drawn_gains():
    result = PLAIN["pessimism"]
    _, by_cause, _, all_causes = widths(result.plot().axes[0])
    *parts, gap = widths(result.plot("causes", age=70, most=1).axes[0])
    assert len(parts) == 2
    assert_allclose([sum(parts), gap], by_cause - all_causes, atol=1e-6)
    assert_allclose(heights(result.plot("ratio").axes[0])[2], result["overall_ratio"])
