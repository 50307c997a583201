"""The likelihoods, offsets, and the models m8 and rh-restricted."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
import scipy
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.backends import get_backend
from mortbridge.families import BINOMIAL, NEGATIVE_BINOMIAL, POISSON, Family
from mortbridge.families.poisson import Poisson
from mortbridge.models.maximum_likelihood import fit_specified
from tests.sources import grid

AGES, YEARS = np.arange(80, 89), np.arange(2000, 2010)


@dataclass(frozen=True)
class PlainPoisson(Poisson):
    """Poisson without its short cuts."""

    name = "plain poisson"
    cells, deviance, deaths_with_residual = Family.cells, Family.deviance, Family.deaths_with_residual


def old_people(scales=(1.0, 0.5), open_age=False):
    rng, age = np.random.default_rng(4), AGES[:, None] - 80
    exposure = 2e4 * np.exp(-0.2 * age) * np.ones(YEARS.size)
    rate = 0.1 * np.exp(0.11 * age - (0.04 - 0.003 * age) * (YEARS - 2000))
    if open_age:
        exposure[-1] *= 6
        rate[-1] *= 1.6
    return grid(
        [rng.poisson(scale * rate * exposure) for scale in scales], exposure, AGES, YEARS, open_age=open_age
    )


WEIGHTS = xr.DataArray(np.random.default_rng(1).uniform(0.2, 2, (9, 10)), {"age": AGES, "year": YEARS})


def refitted(fit, family, backend="python"):
    spec, weight = replace(fit.specification, family=family), fit.dataset.variables.get("weight")
    return fit_specified(fit.data, spec, weight, [], fit.options, backend)


@pytest.mark.parametrize("model", ["lc", "m7", "apci", "cce"])
def test_the_short_cuts_of_poisson_change_nothing_even_for_sparse_series_and_an_open_group(model):
    data = old_people((1.0, 0.5, 0.004, 0.0005), open_age=True)
    fast = mb.fit(data, model, weights=WEIGHTS, effects=1 if model == "cce" else None)
    plain = refitted(fast, PlainPoisson())
    assert (fast.fallback != "").any() and (model == "lc" or fast["open_npar"].any())
    assert plain.fallback.equals(fast.fallback) and plain["npar"].equals(fast["npar"])
    for name in ("rate", "loglik", "deviance", "trend_se"):
        assert_allclose(plain[name], fast[name], rtol=1e-5)


OFFSET = xr.DataArray(np.random.default_rng(2).normal(0, 0.1, (9, 10)), {"age": AGES, "year": YEARS})
NB = "negative-binomial"


@pytest.mark.parametrize("family", ["poisson", "binomial", NB])
def test_each_family_with_weights_and_an_offset_gives_the_fit_of_statsmodels(family, backend):
    data = old_people((1.0,))
    fit = mb.fit(data, "cbd", family=family, weights=WEIGHTS, offset=OFFSET, backend=backend)
    deaths, exposure = data["deaths"].values.ravel(), data["exposure"].values.ravel()
    design, weights = np.kron(np.column_stack([np.ones(9), AGES - 84]), np.eye(10)), WEIGHTS.values.ravel()
    offset = OFFSET.values.ravel()
    if family == "binomial":
        initial = exposure + deaths / 2
        glm = sm.GLM(deaths / initial, design, sm.families.Binomial(), offset, var_weights=weights * initial)
    else:
        theirs = sm.families.NegativeBinomial(alpha=1 / fit["size"].item()) if family == NB else None
        glm = sm.GLM(deaths, design, theirs or sm.families.Poisson(), offset, exposure, var_weights=weights)
    glm = glm.fit(tol=1e-12)
    assert_allclose(fit["kappa"].values.ravel(), glm.params, atol=1e-6)
    assert_allclose(fit["deviance"], glm.deviance, rtol=1e-7)
    assert_allclose(fit.residuals().values.ravel(), glm.resid_deviance, atol=1e-4)
    assert_allclose(fit.dispersion() * (90 - fit["npar"]), glm.pearson_chi2 / weights.mean(), rtol=1e-5)
    if family == "binomial":
        assert_allclose(fit["q"].values.ravel(), glm.mu, rtol=1e-6)
        assert_allclose(fit["rate"], fit["q"] / (1 - fit["q"] / 2))


def test_the_size_maximises_the_weighted_likelihood_of_scipy_and_counts_as_a_parameter(backend):
    data = old_people((1.0, 0.3))
    fit = mb.fit(data, "lc", family=NB, weights=WEIGHTS, offset=OFFSET, backend=backend)

    def loglik(size):
        size, mean = size[:, None, None], fit["rate"].values * data["exposure"].values
        cells = scipy.stats.nbinom.logpmf(data["deaths"].values, size, size / (size + mean))
        return (WEIGHTS.values * cells).sum((1, 2))

    size = fit["size"].values
    assert_allclose(fit["loglik"], loglik(size), rtol=1e-10)
    assert (loglik(size) > np.maximum(loglik(size * 1.001), loglik(size * 0.999))).all()
    assert fit["npar"].equals(mb.fit(data, "lc")["npar"] + 1)


def test_deaths_with_no_overdispersion_have_an_infinite_size_and_the_poisson_fit(backend, tmp_path):
    exposure = old_people()["exposure"].values
    smooth = np.round(exposure * 0.1 * np.exp(0.1 * (AGES[:, None] - 80) - 0.02 * (YEARS - 2000)))
    data = grid([smooth, 0 * smooth], exposure, AGES, YEARS, open_age=False)
    mb.fit(data, "lc", family=NB, backend=backend).save(tmp_path / "fit.nc")
    fit, poisson = mb.load(tmp_path / "fit.nc"), mb.fit(data, "lc")
    assert_allclose(fit["size"], [np.inf, np.nan])
    assert_allclose(fit["loglik"], poisson["loglik"])
    assert_allclose(fit.residuals(), poisson.residuals(), atol=1e-4)
    assert any("`size` is infinite" in note for note in fit.notes) and mb.compare(fit, fit).ok
    assert mb.bootstrap(fit, 3, seed=1)["converged"].sel(cause="A").all()


def test_a_few_large_cells_that_fit_closely_do_not_hide_the_overdispersion_of_the_rest(backend):
    deaths = np.append(np.random.default_rng(0).negative_binomial(2, 2 / 22, 200), [1e6, 1e6]).astype(float)
    fitted = np.append(np.full(200, 20.0), [1e6, 1e6])
    assert ((deaths - fitted) ** 2 - deaths).sum() < 0
    assert 1.5 < get_backend(backend).fit_size(deaths, fitted, np.ones(202), 1e-3, 1e9) < 2.7


@pytest.mark.parametrize("model", ["lc", "cbd", "m8", "apc"])
def test_the_binomial_warns_of_rates_above_two_and_fits_none(model, backend):
    data = old_people((1.0,))
    deaths, exposure = data["deaths"].values.copy(), data["exposure"].values.copy()
    deaths[0, -1], exposure[-1] = 1.0, 0.3
    with pytest.warns(mb.MortbridgeWarning, match="10 cell.*from age 88.*above 2"):
        extreme = grid(deaths, exposure, AGES, YEARS, open_age=False)
        fit = mb.fit(extreme, model, family="binomial", backend=backend)
    assert fit["converged"].all() and np.isfinite(fit.residuals()).all()
    assert (fit["rate"] < 2).all() and (fit["q"] < 1).all()


def test_binomial_q_is_for_one_year_in_wide_and_open_age_groups(example):
    data = (
        example.select(sex="male", ages=(60, None), years=(2005, 2019)).total().group_ages(range(60, 90, 5))
    )
    fit = mb.fit(data, "cbd", family="binomial")
    assert_allclose(fit["rate"], mb.fit(data, "cbd")["rate"], rtol=0.03)
    assert any("wide or open age group" in note for note in fit.notes)


@pytest.mark.parametrize("model", ["lc", "m7", "m8", "apci", "cce"])
@pytest.mark.parametrize("family", ["poisson", NB])
def test_under_the_log_link_an_offset_is_a_factor_on_the_exposure(model, family):
    data = old_people((1.0, 0.5, 0.004, 0.0005), open_age=True)
    scaled = grid(data["deaths"].values, (data["exposure"] * np.exp(OFFSET)).values, AGES, YEARS)
    options = {"family": family, "effects": 1 if model == "cce" else None}
    fit, expected = mb.fit(data, model, offset=OFFSET, **options), mb.fit(scaled, model, **options)
    assert_allclose(fit["rate"], expected["rate"] * np.exp(OFFSET), rtol=1e-5)
    assert_allclose(fit["trend_se"], expected["trend_se"], rtol=1e-5)


def test_an_offset_must_be_a_number_wherever_a_cell_counts():
    holed = OFFSET.where((OFFSET.age > 80) | (OFFSET.year < 2009))
    with pytest.raises(mb.ArgumentError, match="offset is nan at cause=A, age=80, year=2009"):
        mb.fit(old_people(), "lc", offset=holed)
    assert mb.fit(old_people(), "lc", clip=1, offset=holed)["rate"].isnull().sum() == 2


def test_an_offset_of_single_ages_does_not_pass_for_that_of_age_groups():
    single = old_people((1.0,), open_age=True)
    grouped = single.group_ages([80, 83, 86])
    offset = np.log(single["deaths"] / single["exposure"])
    with pytest.raises(mb.ArgumentError, match="for age 80 where the data have 80-82"):
        mb.fit(grouped, "lc", offset=offset)
    with pytest.raises(mb.ArgumentError, match=r"for age 86 where the data have 86\+"):
        mb.fit(single.group_ages(range(80, 87)), "lc", offset=offset)
    levels = mb.Model("levels", [mb.Age()])
    own = mb.fit(single.select(ages=(81, 85)), levels, offset=offset)
    assert_allclose(own["alpha"], 0, atol=1e-8)
    as_given = mb.fit(grouped, levels, offset=offset.drop_vars("width"))
    expected = grouped["deaths"].sum("year") / (grouped["exposure"] * np.exp(offset)).sum("year")
    assert_allclose(np.exp(as_given["alpha"]), expected)


def test_rates_given_as_an_offset_in_place_of_their_logs_draw_a_warning():
    data = old_people()
    rate = mb.fit(data, "lc")["rate"]
    with pytest.warns(mb.MortbridgeWarning, match="looks like death rates"):
        mb.fit(data, "cbd", offset=rate)
    assert not any("looks like" in note for note in mb.fit(data, "cbd", offset=np.log(rate)).notes)


@pytest.mark.r
@pytest.mark.parametrize("family", ["binomial", NB])
@pytest.mark.parametrize("model", ["lc", "m8", "cce"])
def test_the_backends_agree_on_each_family_with_sparse_series_and_an_open_group(family, model):
    data = old_people((2, 1, 0.001), open_age=True)
    options = {
        "family": family,
        "weights": WEIGHTS,
        "offset": OFFSET,
        "effects": 1 if model == "cce" else None,
    }
    ours, theirs = mb.fit(data, model, **options), mb.fit(data, model, backend="r", **options)
    assert ours["converged"].all() and mb.compare(ours, theirs).ok


@pytest.mark.parametrize("method", ["poisson", "residual"])
@pytest.mark.parametrize("family", ["binomial", NB])
def test_a_bootstrap_resamples_by_the_family_that_a_saved_fit_records(family, method, tmp_path):
    mb.fit(old_people((2.0,)), "cbd", family=family, offset=OFFSET).save(tmp_path / "fit.nc")
    fit = mb.load(tmp_path / "fit.nc")
    kappa = mb.bootstrap(fit, 150, method=method, seed=1)["kappa"].sel(term=1)
    weight, age = fit.working_weight(), fit["age"] - 84
    moments = [(weight * age**power).sum("age") for power in range(3)]
    expected = (moments[2] / (moments[0] * moments[2] - moments[1] ** 2)) ** 0.5
    scale = 1.0 if method == "poisson" else float(fit.residuals().std())
    assert float((kappa.std("sample") / expected).mean()) == pytest.approx(scale, rel=0.06)
    assert (abs(kappa.mean("sample") - fit["kappa"].sel(term=1)) < scale * expected).all()


@pytest.mark.parametrize("family", [BINOMIAL, NEGATIVE_BINOMIAL.with_size(30.0), NEGATIVE_BINOMIAL])
@pytest.mark.parametrize("dispersion", [1.0, 3.0])
def test_draws_have_the_familys_mean_and_variance(family, dispersion):
    fitted, at_risk = np.full(40_000, 60.0), np.full(40_000, 200.4)
    deaths = family.draw(np.random.default_rng(0), fitted, at_risk, dispersion)
    assert deaths.mean() == pytest.approx(60, rel=0.01)
    assert deaths.var() == pytest.approx(dispersion * family.variance(fitted, at_risk)[0], rel=0.04)


def test_restricted_rh_has_no_cohort_trend_and_lies_between_lc_and_rh(backend):
    data = old_people((1.0,))
    fit = mb.fit(data, "rh-restricted", clip=1, backend=backend)
    lc, rh = (mb.fit(data, model, clip=1) for model in ("lc", "rh"))
    gamma = fit["gamma"].dropna("cohort").squeeze()
    assert_allclose(np.polyfit(gamma["cohort"] - 1920, gamma, 1), 0, atol=1e-9)
    assert lc["loglik"] < fit["loglik"] < rh["loglik"] and fit["npar"] == rh["npar"] - 1
    refits = mb.bootstrap(fit, 2, seed=1)["gamma"].dropna("cohort").squeeze()
    assert_allclose(np.polyfit(gamma["cohort"] - 1920, refits.T, 1), 0, atol=1e-9)


def test_a_trendless_cohort_term_restricts_nothing_where_other_terms_can_hold_the_trend():
    terms = [mb.Age(), mb.Period(), mb.Cohort(trendless=True)]
    mine = mb.fit(old_people(), mb.Model("mine", terms, [mb.Orthogonal("kappa"), mb.Orthogonal("gamma")]))
    apc = mb.fit(old_people(), "apc")
    assert mine["npar"].equals(apc["npar"])
    assert_allclose(mine["gamma"], apc["gamma"], atol=1e-7)


def test_m8_gives_the_last_age_no_cohort_effect_even_where_it_has_no_deaths():
    data = old_people((1.0,))
    deaths = data["deaths"].values.copy()
    deaths[0, -1, 0] = 0
    fit = mb.fit(grid(deaths, data["exposure"].values, AGES, YEARS, open_age=False), "m8")
    assert_allclose(np.log(fit["rate"].sel(age=88)), fit["kappa"].sel(term=1) + 4 * fit["kappa"].sel(term=2))


def test_a_ranking_takes_one_family():
    ranking = mb.rank_models(old_people(), ["lc", "m8"], family="binomial")
    assert_allclose(ranking["bic"].sel(model="m8"), mb.fit(old_people(), "m8", family="binomial")["bic"])
    assert any("another family" in note for note in ranking.notes)
    with pytest.raises(mb.ArgumentError, match="one family"):
        mb.rank_models(old_people(), ["lc"], family=["poisson", "binomial"])
    with pytest.raises(mb.ArgumentError, match="overdispersion itself"):
        mb.rank_models(old_people(), ["lc"], family=NB, overdispersion=True)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("li-lee", {"family": "binomial"}, "log rate"),
        ("li-lee", {"offset": 0.1}, "no offset"),
        ("pci", {"family": NB, "smooth": True}, "Poisson pci"),
        ("lc", {"family": "logit"}, "binomial"),
        ("lc", {"offset": "rates"}, "offset must be"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(example, model, options, words):
    with pytest.raises(mb.ArgumentError, match=words):
        mb.fit(example.select(ages=(70, 75), years=(2000, 2010)).total(), model, **options)


def test_a_fit_saved_without_a_family_or_a_sharing_is_poisson_and_keeps_its_effects():
    fit = mb.fit(old_people(), "cce", anchors=["B"])
    sharing, saved = fit.specification.sharing, json.loads(fit.dataset.attrs["specification"])
    del saved["family"], saved["sharing"]
    fit.dataset.attrs["specification"] = json.dumps(saved | {"effects": 1, "anchors": [1]})
    assert fit.family == POISSON and fit.specification.sharing == sharing
