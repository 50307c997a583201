import pytest
from matplotlib.figure import Figure

import mortbridge as mb
from mortbridge.plots import figures_of
from mortbridge.plots.style import text
from tests.plots.gallery import AWKWARD, KINDS, SEXES, Gallery, simulate
from tests.plots.legibility import faults, written

#: Figures that a kind inherits are checked on its parent alone.
INHERITED = {
    "improvement_fit": "fit",
    "common_cohort_fit": "fit",
    "ensemble": "model_forecast",
    "cohort_life_table": "life_table",
}
OWN = [kind for kind in KINDS if kind not in ("scenario", "reconciled", "all-cause forecast")]


def test_the_check_finds_each_fault():
    figure = Figure()
    ax = figure.subplots()
    ax.plot([0, 1], label="line")
    assert not faults(figure)
    figure.text(0.5, 0.5, "one")
    figure.text(0.51, 0.5, "two")
    figure.text(0.99, 0.2, "outside")
    ax.legend()
    assert faults(figure) == [
        "'outside' leaves the canvas",
        "'one' overlaps 'two'",
        "a legend covers a panel",
    ]


@pytest.mark.parametrize("kind", OWN)
def test_after_loading_no_text_overlaps_or_leaves_the_canvas_and_no_legend_covers_data(kind, tmp_path):
    SEXES[kind].save(tmp_path / "result.nc")
    result = mb.load(tmp_path / "result.nc")
    default, *others = figures_of(result)
    inherited = figures_of(SEXES[INHERITED[kind]]) if kind in INHERITED else ()
    found = {name: faults(result.plot(name)) for name in [default, *set(others) - set(inherited)]}
    assert not any(found.values()), found


def test_four_populations_fit_on_one_figure():
    four = Gallery(simulate(AWKWARD[2:], sex=["female", "male"], region=["North-West Territories", "$x$"]))
    for kind in ("data", "fit", "model_forecast", "pessimism"):
        assert not faults(four[kind].plot())


@pytest.mark.parametrize(
    "draw", [lambda fit: fit.plot("stripes"), lambda fit: mb.deviation_table(fit).plot()]
)
def test_long_names_of_four_populations_fit_over_short_rows_of_stripes(draw):
    regions = ["North-West Territories and Nunavut", "Newfoundland and Labrador"]
    data = simulate(AWKWARD[2:], range(60, 80), sex=["female", "male"], region=regions)
    assert not faults(draw(mb.fit(data, "pci")))


def test_long_names_stay_on_the_canvas_over_the_last_column_of_coding_steps():
    data = simulate([f"Congenital malformations and chromosomal abnormalities ({j})" for j in range(8)])
    assert not faults(mb.coding_breaks(data, [2007]).plot("trends"))


def test_a_legend_of_long_names_keeps_two_columns():
    data = simulate(
        [f"Malignant neoplasms of lymphoid and haematopoietic tissue, number {j}" for j in range(8)]
    )
    figure = data.plot("shares_by_age")
    assert not faults(figure)
    assert len({round(entry.get_window_extent().x0) for entry in figure.legends[0].get_texts()}) == 2


def test_causes_without_deaths_or_with_one_year_of_them_are_drawn_and_marked():
    data = simulate(["A", "Never", "New"])
    data.dataset["deaths"][1] = 0
    data.dataset["deaths"][2, :, :-1] = 0
    sparse = Gallery(data)
    for kind in ("data", "fit", "ranking", "model_forecast"):
        assert not faults(sparse[kind].plot())
    assert "Did not converge: Never" in sparse["fit"].plot().legends[0].get_title().get_text()
    titles = [ax.get_title("left") for ax in sparse["model_forecast"].plot("trend").axes]
    assert titles == ["A", "Never\n(held level)", "New\n(held level)"]


@pytest.mark.parametrize(("kind", "name"), [("data", None), ("data", "deaths"), ("breakpoints", None)])
def test_names_that_look_like_mathematics_markup_or_hidden_labels_stay_text(kind, name):
    drawn = [label for label, _ in written(SEXES[kind].plot(name))]
    assert {"$x$ and $y^2$", "<b>bold</b>", "_a"} <= set(drawn)


def test_a_shortened_name_keeps_its_start_and_its_end():
    first, last = text(AWKWARD[-1], 30).split("\n")
    assert first.startswith("Diseases of") and last.endswith("(D50-D89)") and len(last) <= 30
