"""Figures in the user's own Axes or subfigure, with their size, title, colours and matplotlib settings."""

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import mortbridge as mb
from mortbridge.plots import figures_of
from mortbridge.plots.colours import PALETTE
from tests.plots.gallery import KINDS, PLAIN, SEXES
from tests.plots.legibility import faults, written
from tests.plots.test_legibility import INHERITED

PINK = "#ff00aa"


def colours_in(axes):
    """The colours of lines, bars and bands, and the top colour of each heatmap."""
    found = set()
    for ax in axes:
        found |= {to_hex(line.get_color()) for line in ax.lines}
        found |= {to_hex(patch.get_facecolor()) for patch in ax.patches}
        for drawn in [*ax.collections, *ax.images]:
            if drawn.get_array() is not None:
                found.add(to_hex(drawn.get_cmap()(1.0)))
            else:
                found |= set(map(to_hex, [*drawn.get_facecolor(), *drawn.get_edgecolor()]))
    return found


def numbers_in(axes):
    return [line.get_xydata() for ax in axes for line in ax.lines]


def own_figures(kind):
    """A kind's default figure, and those that it does not inherit."""
    seen = figures_of(PLAIN[INHERITED[kind]]).values() if kind in INHERITED else ()
    default, *others = figures_of(PLAIN[kind]).items()
    return [default[0], *(name for name, function in others if function not in seen)]


def state_of(ax):
    return ax.get_position().bounds, ax.get_xlim(), ax.get_ylim(), ax.get_title(), len(ax.get_children())


def line_colours(figure):
    return [to_hex(line.get_color()) for line in figure.axes[0].lines]


@pytest.mark.parametrize("kind", KINDS)
def test_every_figure_takes_a_subfigure_or_an_axes_with_a_title_and_colours(kind):
    result = PLAIN[kind]
    settings = dict(mpl.rcParams.copy())
    for name in own_figures(kind):
        figure = Figure((14, 9), layout="constrained")
        left, right = figure.subfigures(1, 2)
        theirs, ax = left.subplots(2)
        before = state_of(theirs)
        assert result.plot(name, ax=right, title="Mine", colors=PINK) is figure
        assert right.get_suptitle() == "Mine" and PINK in colours_in(right.axes), name
        panels = [one for one in right.axes if one.get_label() != "<colorbar>"]
        if len(panels) > 1:
            with pytest.raises(mb.MortbridgeError, match=r"several panels.*SubFigure"):
                result.plot(name, ax=ax)
            assert not ax.has_data()
        else:
            assert result.plot(name, ax=ax, title="Mine", colors=PINK) is figure
            assert ax.get_title() == "Mine" and PINK in colours_in([ax]), name
            np.testing.assert_equal(numbers_in([ax]), numbers_in(panels))
        assert state_of(theirs) == before
        assert not (figure.texts or figure.legends or left.texts or left.legends)
        assert figure.get_size_inches().tolist() == [14, 9]
    assert dict(mpl.rcParams.copy()) == settings


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_two_panels_side_by_side_are_legible_in_any_layout(layout):
    figure = Figure((9, 4.5), layout=layout)
    left, right = figure.subplots(1, 2)
    PLAIN.data.plot(ax=left)
    PLAIN["life_table"].plot(ax=right, age=65)
    assert not faults(figure)
    assert [entry.get_text() for entry in left.get_legend().get_texts()] == ["A", "B", "C"]
    assert right.get_ylabel() == "Years"


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("name", ["parameters", "residuals"])
def test_a_subfigure_holds_all_that_is_drawn_in_it(layout, name):
    figure = Figure((14, 6), layout=layout)
    PLAIN["fit"].plot(name, ax=figure.subfigures(1, 2)[1])
    assert not faults(figure)
    assert min(box.x0 for _, box in written(figure)) > 0.49 * figure.bbox.width
    assert (figure.get_layout_engine() is None) == (layout is None)


def test_pyplot_keeps_its_figures_and_its_current_axes():
    figure = plt.figure(layout="constrained", figsize=(12, 5))
    try:
        left, right = figure.subfigures(1, 2)
        theirs = left.subplots()
        numbers = plt.get_fignums()
        PLAIN["fit"].plot("residuals", ax=right)
        assert plt.gca() is theirs and plt.get_fignums() == numbers
    finally:
        plt.close(figure)


def test_a_second_result_in_one_axes_leaves_the_first_in_view_and_in_the_legend():
    ax = Figure().subplots()
    PLAIN.data.select(years=(2000, 2005)).plot(ax=ax, causes="A")
    PLAIN.data.select(years=(2008, 2013)).plot(ax=ax, causes="C")
    points = np.vstack(numbers_in([ax]))
    assert all(ax.viewLim.contains(*point) for point in points)
    assert [entry.get_text() for entry in ax.get_legend().get_texts()] == ["A", "C"]


def test_two_results_of_one_name_keep_an_entry_each_and_simulated_data_stay_marked():
    ax = Figure().subplots()
    ax.scatter([2020], [20], label="Theirs")
    ax.legend()
    mb.life_table(mb.example().select(sex="male", years=(2015, 2019))).plot(ax=ax, age=60)
    for shade in ("red", "blue"):
        PLAIN["model_forecast"].plot("ages", ages=65, ax=ax, colors=shade, title="Both")
    labels = [entry.get_text().strip() for entry in ax.get_legend().get_texts()]
    assert (labels.count("Theirs"), labels.count("Age 65"), labels.count("Central path")) == (1, 2, 1)
    assert ax.get_title() == "Both\n(simulated data)"


def test_black_lines_turn_white_on_a_dark_style():
    with mpl.style.context("dark_background"):
        figure = PLAIN["model_forecast"].plot(data=PLAIN.data)
    assert colours_in(figure.axes[:1]) == {"#ffffff"}
    assert to_hex(figure.legends[0].legend_handles[0].get_color()) == "#ffffff"


@pytest.mark.parametrize("kind", ["data", "life_table", "pessimism", "scale"])
def test_a_figure_has_the_size_asked_for_and_is_legible_in_a_journal_column(kind):
    figure = SEXES[kind].plot(sex="male", figsize=(3.5, 4))
    assert figure.get_size_inches().tolist() == [3.5, 4]
    assert not faults(figure)


def test_a_title_stays_text_and_simulated_data_stay_marked():
    assert "$1 or $2" in [line for line, _ in written(PLAIN.data.plot(title="$1 or $2"))]
    bare = PLAIN.data.plot(title="", legend=False)
    assert not bare.get_suptitle() and not bare.legends
    data = mb.example().select(sex="male", years=(2015, 2019))
    assert data.plot(title="Mine").get_suptitle() == "Mine\n(simulated data)"
    assert data.plot(title="", ax=Figure().subplots()).axes[0].get_title() == "(simulated data)"


def test_colours_go_by_name_or_in_the_order_of_drawing():
    assert line_colours(PLAIN.data.plot(colors={"B": PINK})) == [PALETTE[0], PINK, PALETTE[2]]
    assert line_colours(PLAIN.data.plot(causes=["C", "A"], colors=[PINK, "k"])) == [PINK, "#000000"]
    assert line_colours(PLAIN.data.plot(colors=[PINK])) == [PINK, *PALETTE[1:3]]
    assert line_colours(PLAIN.data.plot(colors="Set1")) == list(map(to_hex, mpl.colormaps["Set1"].colors[:3]))
    assert line_colours(PLAIN["base_table"].plot(colors={"male": PINK})) == [PALETTE[0], PINK]
    assert line_colours(PLAIN.data.plot()) == list(PALETTE[:3])


def test_the_key_of_a_heatmap_in_other_colours_does_not_speak_of_blue():
    figure = PLAIN["scale"].plot(colors="PiYG")
    assert figure.axes[0].collections[0].get_cmap().name == "PiYG"
    assert "above 0: better" in figure.axes[-1].get_xlabel()


def test_the_users_settings_count():
    settings = {
        "font.family": "serif",
        "font.size": 12,
        "xtick.labelsize": 7,
        "axes.titlesize": 13,
        "axes.prop_cycle": mpl.cycler(color=[PINK, "k"]),
        "figure.dpi": 50,
        "figure.figsize": (8, 5),
        "lines.linewidth": 3,
    }
    with mpl.rc_context(settings):
        figure = PLAIN["fit"].plot()
    ax = figure.axes[0]
    assert (figure.dpi, *figure.get_size_inches()) == (50, 8, 5)
    assert line_colours(figure)[:3] == [PINK, "#000000", PALETTE[0]]
    assert ax.lines[0].get_linewidth() == 2 * PLAIN["fit"].plot().axes[0].lines[0].get_linewidth()
    assert ax.get_xticklabels()[0].get_fontsize() == 7
    assert ax.get_yticklabels()[0].get_fontsize() == pytest.approx(12 * 8 / 9)
    sizes = {one.get_text(): one.get_fontsize() for one in figure.findobj(mpl.text.Text)}
    assert sizes[ax.get_title("left")] == 13 and sizes["A"] == 12
    assert ax.yaxis.label.get_fontfamily() == ["serif"]


def test_ten_points_count_although_they_are_matplotlibs_default():
    with mpl.rc_context({"font.size": 10}):
        assert PLAIN.data.plot().axes[0].xaxis.label.get_fontsize() == 10
    assert PLAIN.data.plot().axes[0].xaxis.label.get_fontsize() == 9


def test_a_style_sheet_without_a_grid_gets_none():
    with mpl.style.context("seaborn-v0_8-white"):
        assert not PLAIN.data.plot().axes[0].yaxis.get_gridlines()[0].get_visible()
    assert PLAIN.data.plot().axes[0].yaxis.get_gridlines()[0].get_visible()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"ax": Figure().subplots(1, 2)}, "one matplotlib Axes"),
        (lambda: {"ax": Figure().subplots().figure}, "already holds"),
        (lambda: {"ax": Figure().subplots(), "figsize": (4, 3)}, "not both"),
        (lambda: {"figsize": (800, 600)}, "inches"),
        (lambda: {"figsize": 4}, "a width and a height"),
        (lambda: {"title": 3}, "title"),
        (lambda: {"colors": ["red", "bleu"]}, "'bleu' in colors"),
        (lambda: {"colors": []}, "colors must be"),
        (lambda: {"colors": {"D": "red"}}, "A name in colors"),
        (lambda: {"colours": "red"}, "colors"),
    ],
)
def test_a_wrong_option_is_refused_with_the_way_out(options, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        PLAIN.data.plot(**options())
