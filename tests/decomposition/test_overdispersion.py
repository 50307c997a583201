"""The coverage of 95% intervals where deaths vary more than Poisson counts, and where they do not."""

from functools import partial

import numpy as np
import pytest

import mortbridge as mb
from tests.decomposition.sources import coverage, redrawn, smooth_truth

POOLED = {"A": "A and B", "B": "A and B", "C": "C"}
pci = partial(mb.decompose_improvement, clip=2)
gap = partial(mb.decompose_life_expectancy, between=("male", "female"))


def rolled_up(decompose):
    def analysis(data, **options):
        return decompose(data, **options).group_causes(POOLED).contributors(years=(2006, 2011))

    return analysis


ANALYSES = {
    "apci": (partial(pci, model="apci"), ["alpha", "kappa", "gamma", "total_kappa"]),
    "plati": (partial(pci, model="plati"), ["kappa", "gamma"]),
    "among": (partial(pci, among="sex"), ["alpha", "kappa", "total_kappa"]),
    "contributions": (mb.contributions, ["contribution", "total"]),
    "life expectancy": (mb.decompose_life_expectancy, ["contribution"]),
    "gap": (gap, ["contribution"]),
    "contributions, rolled up": (rolled_up(mb.contributions), ["contribution", "total"]),
    "life expectancy, rolled up": (rolled_up(mb.decompose_life_expectancy), ["contribution", "total"]),
}


@pytest.fixture(scope="module")
def truth():
    return smooth_truth(size=3, sexes=True)


@pytest.mark.parametrize("dispersion", [1, 4])
@pytest.mark.parametrize("name", ANALYSES)
def test_intervals_hold_95_percent(truth, name, dispersion):
    analysis, variables = ANALYSES[name]
    draws = redrawn(truth, 400 if "rolled" in name else 30, dispersion=dispersion)
    found, true = analysis(draws, overdispersion=True), analysis(truth)
    shares = {variable: coverage(found, true, variable) for variable in variables}
    assert all(0.92 < share < 0.98 for share in shares.values()), shares


@pytest.mark.parametrize("dispersion", [1, 4])
def test_intervals_of_standardised_rates_hold_95_percent(truth, dispersion):
    standard = {60: 4, 65: 3, 70: 2, 75: 1}
    found = mb.asdr(redrawn(truth, 100, dispersion=dispersion), standard, overdispersion=True)
    true = mb.asdr(truth, standard)
    for name, prefix in (("asdr", ""), ("total", "total_")):
        held = (found[f"{prefix}lower"] <= true[name]) & (true[name] <= found[f"{prefix}upper"])
        assert 0.92 < held.mean() < 0.98


def test_a_drill_down_of_model_terms_is_widened_by_the_root_of_the_dispersion(truth):
    data = redrawn(truth, 2, dispersion=4)
    wide, narrow = (pci(data, overdispersion=flag) for flag in (True, False))
    for error, dispersion in (("contribution_se", "dispersion"), ("total_se", "total_dispersion")):
        ratio = wide.contributors(years=(2006, 2011))[error] / narrow.contributors(years=(2006, 2011))[error]
        np.testing.assert_allclose(ratio**2, wide[dispersion])


@pytest.mark.parametrize("decompose", [mb.contributions, mb.decompose_life_expectancy])
def test_the_total_allows_for_noise_that_the_causes_share(truth, decompose):
    """Errors in exposure move all causes at once, so the total varies more than its parts would give."""
    draws = redrawn(truth, 1000)
    deaths = truth["deaths"].sum("cause").broadcast_like(draws["exposure"])
    errors = np.random.default_rng(2).normal(0, np.sqrt(3 / deaths.transpose(*draws["exposure"].dims)))
    noisy = mb.MortalityData(draws.dataset.assign(exposure=draws["exposure"] * (1 + errors)))
    found = decompose(noisy, overdispersion=True).contributors(years=(2006, 2011))
    assert 0.92 < coverage(found, decompose(truth).contributors(years=(2006, 2011)), "total") < 0.98


@pytest.mark.parametrize("call", [mb.asdr, pci, mb.contributions, mb.decompose_life_expectancy, gap])
def test_without_the_flag_a_note_gives_the_dispersion(truth, call):
    def notes(dispersion):
        found = call(redrawn(truth, 10, dispersion=dispersion))
        return [note for note in found.notes if "overdispersion=True" in note]

    (note,) = notes(4)
    assert float(note.split("deaths vary ")[1][:3]) == pytest.approx(4, rel=0.15)
    assert not notes(1)


def test_one_year_cannot_tell_the_dispersion(truth):
    for call in (mb.asdr, gap):
        with pytest.warns(mb.MortbridgeWarning, match="dispersion cannot be estimated"):
            call(truth.select(years=2005), overdispersion=True)


@pytest.mark.parametrize("decompose", [pci, mb.contributions, mb.decompose_life_expectancy, gap])
def test_a_saved_result_rolls_up_to_that_of_the_grouped_data(truth, decompose, tmp_path):
    data = redrawn(truth, 2, dispersion=4)
    decompose(data, overdispersion=True).save(tmp_path / "saved.nc")
    rolled = mb.load(tmp_path / "saved.nc").group_causes(POOLED)
    assert mb.compare(rolled, decompose(data.group_causes(POOLED), overdispersion=True)).ok


@pytest.mark.parametrize("model", ["pci", "apci", "plati", "api"])
def test_a_poor_fit_is_noted_and_noise_is_not_taken_for_one(model):
    def notes(truth, dispersion):
        found = mb.decompose_improvement(redrawn(truth, 5, dispersion=dispersion), model, clip=2)
        return [note for note in found.notes if "lack of fit" in note]

    truth = smooth_truth(size=100).select(ages=(60, 74))
    assert not notes(truth, 1) and not notes(truth, 4)
    waves = np.exp(0.02 * np.cos((truth["age"] - 67) / 3) * (-1) ** truth["year"])
    assert notes(mb.MortalityData(truth.dataset.assign(deaths=truth["deaths"] * waves)), 1)
