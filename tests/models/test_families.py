"""The general path of a fit, which needs nothing but a family's own formulas."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
import scipy
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose

import mortbridge as mb
from mortbridge.families import POISSON, Family, RFamily
from mortbridge.families.poisson import Poisson
from mortbridge.models.maximum_likelihood import fit_specified
from tests.sources import grid

AGES, YEARS = np.arange(80, 89), np.arange(2000, 2010)


@dataclass(frozen=True)
class PlainPoisson(Poisson):
    """Poisson without its short cuts."""

    name = "plain poisson"
    cells, deviance, deaths_with_residual = Family.cells, Family.deviance, Family.deaths_with_residual


@dataclass(frozen=True)
class Logit(Family):
    name, title, in_r = "logit", "Binomial", RFamily("quasibinomial")

    def at_risk(self, deaths, exposure):
        return exposure + deaths / 2

    def link(self, rate):
        return scipy.special.logit(rate / (1 + rate / 2))

    def rate(self, predictor):
        q = scipy.special.expit(predictor)
        return q / (1 - q / 2)

    def fitted(self, rate, at_risk):
        return at_risk * rate / (1 + rate / 2)

    def variance(self, fitted, at_risk):
        return fitted * (1 - fitted / np.maximum(at_risk, 1e-300))

    slope = variance

    def log_likelihood(self, deaths, fitted, at_risk):
        q, special = fitted / np.maximum(at_risk, 1e-300), scipy.special
        ways = -np.log1p(at_risk) - special.betaln(deaths + 1, at_risk - deaths + 1)
        return ways + special.xlogy(deaths, q) + special.xlog1py(at_risk - deaths, -q)

    def draw(self, rng, fitted, at_risk, dispersion):
        return rng.binomial(np.round(at_risk).astype(int), fitted / np.maximum(at_risk, 1e-300))


@dataclass(frozen=True)
class FixedSize(PlainPoisson):
    """Negative binomial, in which weights cannot scale the counts."""

    name, title = "fixed size", "Negative binomial"
    size: float = 50.0

    @property
    def in_r(self):
        return RFamily("negative.binomial", "MASS", {"theta": self.size})

    def variance(self, fitted, at_risk):
        return fitted + fitted**2 / self.size

    def log_likelihood(self, deaths, fitted, at_risk):
        special, share = scipy.special, fitted / (fitted + self.size)
        ways = special.gammaln(deaths + self.size) - special.gammaln(self.size) - special.gammaln(deaths + 1)
        return ways + special.xlogy(deaths, share) + self.size * np.log1p(-share)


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


@pytest.mark.parametrize("family", [Logit(), FixedSize(20.0)], ids=lambda family: family.name)
def test_another_family_gives_the_fit_of_statsmodels(family, backend):
    data = old_people((1.0,))
    fit = refitted(mb.fit(data, "cbd", weights=WEIGHTS), family, backend)
    deaths, exposure = data["deaths"].values.ravel(), data["exposure"].values.ravel()
    design, weights = np.kron(np.column_stack([np.ones(9), AGES - 84]), np.eye(10)), WEIGHTS.values.ravel()
    if family == Logit():
        initial = exposure + deaths / 2
        glm = sm.GLM(deaths / initial, design, sm.families.Binomial(), var_weights=weights * initial)
    else:
        theirs = sm.families.NegativeBinomial(alpha=1 / 20)
        glm = sm.GLM(deaths, design, theirs, exposure=exposure, var_weights=weights)
    glm = glm.fit(tol=1e-12)
    assert_allclose(fit["kappa"].values.ravel(), glm.params, atol=1e-6)
    assert_allclose(fit["deviance"], glm.deviance, rtol=1e-7)
    assert_allclose(fit.residuals().values.ravel(), glm.resid_deviance, atol=1e-4)
    assert_allclose(fit.dispersion(), glm.pearson_chi2 / weights.mean() / glm.df_resid, rtol=1e-5)
    assert fit.heading().startswith(family.title)


@pytest.mark.r
@pytest.mark.parametrize("family", [Logit(), FixedSize()], ids=lambda family: family.name)
@pytest.mark.parametrize("model", ["lc", "cce"])
def test_the_backends_agree_on_another_family(family, model):
    fit = mb.fit(old_people((4, 2, 0.001)), model, weights=WEIGHTS, effects=1 if model == "cce" else None)
    ours, theirs = refitted(fit, family), refitted(fit, family, "r")
    assert ours["converged"].all() and abs(ours["rate"] / fit["rate"] - 1).max() > 1e-3
    assert_allclose(ours["rate"], theirs["rate"], rtol=1e-4)


@pytest.mark.parametrize("method", ["poisson", "residual"])
def test_a_bootstrap_resamples_by_the_family_that_a_saved_fit_records(method, tmp_path):
    refitted(mb.fit(old_people((2.0,)), "cbd"), Logit()).save(tmp_path / "fit.nc")
    fit = mb.load(tmp_path / "fit.nc")
    assert fit.family == Logit()
    spread = mb.bootstrap(fit, 200, method=method, seed=1)["kappa"].sel(term=1).std("sample")
    weight, age = fit.working_weight(), fit["age"] - 84
    moments = [(weight * age**power).sum("age") for power in range(3)]
    expected = (moments[2] / (moments[0] * moments[2] - moments[1] ** 2)) ** 0.5
    scale = 1.0 if method == "poisson" else float(fit.residuals().std())
    assert float((spread / expected).mean()) == pytest.approx(scale, rel=0.05)


def test_forecasts_and_li_lee_refuse_a_link_that_is_not_the_log(example):
    fit = mb.fit(old_people(), "lc")
    with pytest.raises(mb.MortbridgeError, match="logit, has another link"):
        mb.forecast(refitted(fit, Logit()))
    assert np.isfinite(mb.forecast(refitted(fit, FixedSize()), 3, paths=2)["rate"]).all()
    with pytest.raises(mb.MortbridgeError, match="log rate, which logit is not"):
        refitted(mb.fit(example.select(ages=(70, 75), years=(2000, 2010)).total(), "li-lee"), Logit())


def test_a_fit_saved_without_a_family_or_a_sharing_is_poisson_and_keeps_its_effects():
    fit = mb.fit(old_people(), "cce", anchors=["B"])
    sharing, saved = fit.specification.sharing, json.loads(fit.dataset.attrs["specification"])
    del saved["family"], saved["sharing"]
    fit.dataset.attrs["specification"] = json.dumps(saved | {"effects": 1, "anchors": [1]})
    assert fit.family == POISSON and fit.specification.sharing == sharing
