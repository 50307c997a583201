import io
from itertools import pairwise

import numpy as np
import pytest

import mortbridge as mb
from mortbridge.plots import figures_of

CAUSES = ["Respiratory", "Other", "New infection"]
OWN = {"heatmaps", "heatmap", "ratios", "trends", "steps", "stripes", "overlay", "deviations", "gains"}


@pytest.fixture(scope="module")
def results(example):
    data = example.select(ages=(60, 84), causes=CAUSES)
    fit = mb.fit(data, "pci", coding_years=[1999], smooth=True)
    return {
        "surface": mb.smooth(data, (10, 10)),
        "breaks": mb.coding_breaks(data, [1990, 1999]),
        "scan": mb.scan_coding_breaks(data),
        "plain": mb.fit(data, "pci"),
        "smooth": fit,
        "deviations": mb.deviation_table(fit),
        "gains": mb.improvement_table(fit, example),
    }


@pytest.mark.parametrize("name", ["surface", "breaks", "scan", "plain", "smooth", "deviations", "gains"])
def test_every_figure_is_drawn_after_loading_and_says_that_the_data_are_simulated(results, name, tmp_path):
    results[name].save(tmp_path / "result.nc")
    loaded = mb.load(tmp_path / "result.nc")
    assert repr(loaded) == repr(results[name])
    for figure in OWN & set(figures_of(loaded)):
        loaded.plot(figure).savefig(io.BytesIO(), dpi=20)
        title = loaded.plot(figure, sex="male").get_suptitle()
        assert "simulated" in title
        assert "male" in title


def test_heatmaps_have_square_cells_and_are_blue_for_improvement_up_to_8_percent(results):
    ax = results["surface"].plot("heatmap", cause="Other", sex="male").axes[0]
    mesh = ax.collections[0]
    assert ax.get_aspect() == 1
    assert mesh.get_clim() == (-0.08, 0.08)
    red, _, blue, _ = mesh.to_rgba(0.05)
    assert blue > red
    assert np.array_equal(
        mesh.get_array(), results["surface"]["improvement"].sel(sex="male", cause="Other")[:, 1:]
    )


@pytest.mark.parametrize("first", [1980, 2000, 2015])
def test_the_years_under_narrow_heatmaps_do_not_touch(example, first):
    figure = mb.smooth(example.select(years=(first, 2019)).group_ages(range(0, 100, 10)), (1, 1)).plot()
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert boxes
    assert all(left.x1 + 2 < right.x0 for left, right in pairwise(boxes))


def test_stripes_are_capped_at_5_percent_and_omit_ten_cohorts_at_each_end(results):
    mesh = results["smooth"].plot(sex="male").axes[2].collections[0]
    assert mesh.get_clim() == (-0.05, 0.05)
    expected = results["smooth"]["cohort_deviation"].sel(sex="male").values[:, 10:-10]
    assert np.array_equal(mesh.get_array().filled(np.nan), expected, equal_nan=True)


def test_the_overlay_draws_each_fit_for_the_chosen_population(results):
    figure = results["smooth"].plot("overlay", others=[results["plain"]], cause="Respiratory", sex="female")
    for i, name in enumerate(("plain", "smooth")):
        alpha, kappa, gamma = (dict(ax.lines[i].get_xydata()) for ax in figure.axes[:3])
        rate = results[name]["rate"].sel(sex="female", cause="Respiratory", age=70, year=2005).item()
        assert alpha[70] + kappa[2005] + gamma[1935] == pytest.approx(np.log(rate))
        assert kappa[2019] == 0
        assert np.polyfit(list(gamma), list(gamma.values()), 1) == pytest.approx([0, 0], abs=1e-9)


def test_a_figure_refuses_an_unknown_cause_and_a_fit_of_another_model(example, results):
    with pytest.raises(mb.MortbridgeError, match="Did you mean 'Other'"):
        results["surface"].plot(causes=["Othre"])
    with pytest.raises(mb.MortbridgeError, match="needs a pci fit"):
        mb.fit(example.select(ages=(60, 69), causes="Other"), "api").plot("stripes")
