from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

import mortbridge as mb
from mortbridge.plots.colours import PALETTE, POOLED, colour
from mortbridge.plots.style import INK
from tests.plots.gallery import PLAIN, simulate

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "full": np.eye(3),
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.01182, 0.04294, 0.968881],
    ],
    "tritanopia": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.3039],
    ],
}
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(shade, vision):
    rgb = np.array(to_rgb(shade))
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = XYZ @ np.clip(vision @ linear, 0, 1) / XYZ.sum(1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS.values(), ids=VISIONS)
@pytest.mark.parametrize(("count", "least"), [(11, 16), (len(PALETTE), 11)])
def test_colour_blind_readers_can_tell_the_palette_apart(vision, count, least):
    seen = [cielab(shade, vision) for shade in (*PALETTE[:count], POOLED, INK, "white")]
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > least


def test_no_two_of_2000_causes_share_a_colour():
    assert len({INK, POOLED, *map(colour, range(2000))}) == 2002


def test_a_figure_of_103_causes_has_103_colours_and_one_of_fewer_says_so():
    data = simulate([f"Cause {j}" for j in range(103)], [60], [2000, 2001])
    assert len({line.get_color() for line in data.plot(most=103).axes[0].lines}) == 103
    assert "the 11 largest of 103 causes" in data.plot().get_suptitle()
    assert data.plot("shares_by_year").legends[0].get_texts()[-1].get_text() == "The other 92 causes"


def test_a_cause_keeps_its_colour_across_figures_selections_and_files(tmp_path):
    alone = mb.fit(PLAIN.data.select(causes="C", ages=(62, 70)), "lc")
    alone.save(tmp_path / "fit.nc")
    kinds = ("data", "fit", "improvement_fit", "bootstrap", "breakpoints", "period_effects", "ensemble")
    figures = [PLAIN[kind].plot(causes="C") for kind in kinds]
    figures += [mb.load(tmp_path / "fit.nc").plot(), mb.asdr(PLAIN.data).plot(causes=["C"])]
    figures += [PLAIN["ranking"].plot("parameters", causes="C"), mb.forecast(alone, 2, paths=10).plot()]
    areas = [PLAIN.data.plot("shares_by_age", causes="C"), PLAIN["pessimism"].plot("causes", causes="C")]
    found = {figure.axes[0].lines[0].get_color() for figure in figures}
    assert found | {to_hex(figure.axes[0].patches[0].get_facecolor()) for figure in areas} == {PALETTE[2]}
