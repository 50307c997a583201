"""Several ages in one figure, and all causes beside each cause."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.plots import figures_of
from tests.plots.gallery import PLAIN, SEXES, simulate
from tests.plots.legibility import faults


def heights(ax):
    return [np.asarray(line.get_ydata()) for line in ax.lines]


def per_100_000(deaths):
    """The gallery's exposure is a million in every cell."""
    return deaths / 10


def legend_of(figure):
    return [entry.get_text() for entry in figure.legends[0].get_texts()]


def test_each_age_has_a_line_of_all_causes_or_of_one():
    deaths = SEXES.data["deaths"].sel(sex="male", age=[61, 70]).transpose("cause", "age", "year")
    figure = SEXES.data.plot("ages", ages=[70, 61])
    assert legend_of(figure) == ["Age 61", "Age 70"]
    assert_allclose(heights(figure.axes[1]), per_100_000(deaths.sum("cause")))
    one = SEXES.data.plot("ages", ages=[61, 70], cause="_a")
    assert_allclose(heights(one.axes[1]), per_100_000(deaths.sel(cause="_a")))


def test_a_list_of_ages_gives_each_a_panel_with_the_causes_and_their_sum():
    figure = SEXES.data.plot(age=[61, 70], causes="_a", total=True)
    deaths = SEXES.data["deaths"].sel(sex="female", age=70)
    expected = [deaths.sel(cause="_a"), deaths.sum("cause")]
    assert_allclose(heights(figure.axes[2]), per_100_000(np.array(expected)))
    assert figure.axes[2].get_title("left") == "Age 70\nfemale"
    assert legend_of(figure) == ["_a", "All causes"]
    assert not faults(figure)


def test_the_sum_of_some_causes_is_not_called_all_causes():
    some = PLAIN.data.select(causes=["A", "B"])
    assert legend_of(some.plot("rates_by_age", total=True))[-1] == "These 2 causes"
    assert some.plot("ages").get_suptitle().endswith("These 2 causes")


def test_the_all_cause_forecast_stands_beside_the_sum_of_the_causes_at_each_age():
    by_cause = SEXES["model_forecast"]
    whole = SEXES["all-cause forecast"]
    options = {"data": SEXES.data, "beside": {"All-cause model": whole}, "label": "By cause"}
    cell = {"sex": "male", "age": 70}
    expected = [
        1e5 * by_cause["rate"].sel(cell).sum("cause"),
        1e5 * whole["rate"].sel(cell).squeeze("cause"),
        per_100_000(SEXES.data["deaths"].sel(cell).sum("cause")),
    ]
    panels = by_cause.plot(age=[61, 70], **options)
    lines = by_cause.plot("ages", ages=[61, 70], **options)
    one_age = by_cause.plot(age=70, **options)
    for drawn in (heights(panels.axes[3]), heights(lines.axes[1])[3:], heights(one_age.axes[1])):
        for line, values in zip(drawn, expected, strict=True):
            assert_allclose(line, values)
    assert len(one_age.axes[2].lines) == 2
    assert {"By cause", "All-cause model", "Observed"} <= set(legend_of(panels))
    assert not faults(panels) and not faults(lines)


def test_named_causes_share_the_panel_of_each_age():
    figure = PLAIN["model_forecast"].plot(age=[61, 70], causes=["C", "A"])
    rate = PLAIN["model_forecast"]["rate"].sel(age=70, cause=["C", "A"]).transpose("cause", "year")
    assert_allclose(heights(figure.axes[1]), 1e5 * rate)
    assert legend_of(figure)[:2] == ["C", "A"]


@pytest.mark.parametrize("model", ["cbdx", "cce"])
def test_the_all_cause_cohort_effect_stands_beside_the_causes(model):
    fit = SEXES["common_cohort_fit"] if model == "cce" else mb.fit(SEXES.data, model)
    whole = mb.fit(SEXES.data.total(), "cbdx", clip=fit.options["clip"])
    gamma = whole["gamma"].sel(sex="male").squeeze("cause")
    figure = fit.plot("cohort_effects", causes="_a", all_cause=whole)
    assert_allclose(heights(figure.axes[1])[:2], [fit["gamma"].sel(sex="male", cause="_a"), gamma])
    assert legend_of(figure) == ["_a", "All causes"]
    by_cause = fit.plot("cohort_effects", by="cause", all_cause=whole)
    assert_allclose(heights(by_cause.axes[0])[3], gamma)
    assert not faults(by_cause)


def test_a_result_lacks_the_figures_that_it_has_nothing_for():
    assert "cohort_effects" not in {*figures_of(PLAIN["fit"]), *figures_of(PLAIN["improvement_fit"])}


def test_a_simulated_result_among_the_options_marks_the_figure():
    example = mb.example().select(sex="male", ages=(60, 71), years=(2010, 2019)).total()
    rival = mb.forecast(mb.fit(example, "lc"), 3, paths=10, seed=1)
    figure = SEXES["model_forecast"].plot("ages", ages=65, sex="male", beside={"Other": rival})
    assert figure.get_suptitle().endswith("(simulated data)")


def cohorts_beside(data, model="cbdx", **options):
    return mb.fit(PLAIN.data, "cbdx").plot("cohort_effects", all_cause=mb.fit(data, model, **options))


def fan_beside(other, **options):
    return PLAIN["model_forecast"].plot(beside={"Other": other}, **options)


def forecast_of(data):
    return mb.forecast(mb.fit(data, "lc"), 3, paths=10, seed=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PLAIN.data.plot(age=[]), "empty"),
        (lambda: PLAIN.data.plot("ages", ages=[60, 20]), "one age in these groups"),
        (lambda: fan_beside(PLAIN.data), "a forecast"),
        (lambda: fan_beside(PLAIN["all-cause forecast"], causes="A"), "none of the causes"),
        (lambda: fan_beside(forecast_of(PLAIN.data.select(causes="A")), age=[60, 65]), "none of the causes"),
        (lambda: fan_beside(forecast_of(PLAIN.data.group_ages([60, 65, 70]))), "Group its ages"),
        (lambda: fan_beside(SEXES["all-cause forecast"]), "Select one sex"),
        (lambda: cohorts_beside(simulate(["Z"])), "not a fit of all causes"),
        (lambda: cohorts_beside(PLAIN.data.total(), "apc"), "another model"),
        (lambda: cohorts_beside(PLAIN.data.total(), clip=2), "other cohorts"),
        (lambda: cohorts_beside(PLAIN.data.total().select(ages=(60, 69))), "other cohorts"),
    ],
)
def test_what_cannot_be_compared_is_refused(call, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        call()
