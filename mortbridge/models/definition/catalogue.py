"""The named models. u is age less its mean."""

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.families import FAMILIES, POISSON, Family
from mortbridge.models.definition.terms import Age, AgeTrend, Cohort, Model, Orthogonal, Period
from mortbridge.results import Result


def u(x: Floats) -> Floats:
    return x - x.mean()


def v(x: Floats) -> Floats:
    return u(x) ** 2 - np.mean(u(x) ** 2)


def minus_u(x: Floats) -> Floats:
    return -u(x)


def young(x: Floats) -> Floats:
    return np.maximum(-u(x), 0)


def below_last(x: Floats) -> Floats:
    return x[-1] - x


def gamma(degree: int) -> Orthogonal:
    return Orthogonal("gamma", degree)


KAPPA = Orthogonal("kappa")
CBDX = (Age(), Period(), Period(u), Period(v), Cohort())

#: The model that is fitted to all causes jointly, with cohort effects in common.
COMMON_COHORTS = "cce"

MODELS = {
    model.name: model
    for model in (
        Model("lc", (Age(), Period("free")), [KAPPA]),
        Model("rh", (Age(), Period("free"), Cohort()), [KAPPA, gamma(0)]),
        Model("rh-restricted", (Age(), Period("free"), Cohort(trendless=True)), [KAPPA, gamma(0)]),
        Model("apc", (Age(), Period(), Cohort()), [KAPPA, gamma(1)]),
        Model("cbd", (Period(), Period(u))),
        Model("m6", (Period(), Period(u), Cohort()), [gamma(1)]),
        Model("m7", (Period(), Period(u), Period(v), Cohort()), [gamma(2)]),
        Model("m8", (Period(), Period(u), Cohort(below_last)), [gamma(0)]),
        Model("plat", (Age(), Period(), Period(minus_u), Period(young), Cohort()), [KAPPA, gamma(2)]),
        Model("cbdx", CBDX, [KAPPA, gamma(3)]),
        Model(COMMON_COHORTS, CBDX, [KAPPA, gamma(3)]),
        Model(
            "apci",
            (Age(), AgeTrend(), Period(), Cohort()),
            [KAPPA, gamma(1)],
            improvement=True,
            cohort_dominant=[Orthogonal("kappa", 1), gamma(0)],
        ),
        Model("pci", (Age(), Period(), Cohort()), [gamma(0)], improvement=True, cohort_dominant=[KAPPA]),
        Model("aci", (Age(), AgeTrend(), Cohort()), [gamma(0)], improvement=True),
        Model("api", (Age(), AgeTrend(), Period()), [KAPPA], improvement=True),
        Model(
            "plati",
            (Age(), Period(), Period(u), Cohort()),
            [gamma(1)],
            improvement=True,
            cohort_dominant=[Orthogonal("kappa", 1, term=1)],
        ),
    )
}


LI_LEE = "li-lee"

#: Every model that `fit` knows by name: those above, for which one population is enough, and the others.
#: Li-Lee's first period term is the common one.
ALL_MODELS = MODELS | {LI_LEE: Model(LI_LEE, (Age(), Period("free"), Period("free")), [KAPPA])}

#: What a title calls a model, where the papers do not know it by its short name.
TITLES = {"lc": "Lee-Carter", LI_LEE: "Li-Lee"}


def family_of(result: Result) -> Family:
    """The family of the fit that a result rests on; the Poisson if it records none."""
    return FAMILIES.get(str(result.options.get("family")), POISSON)


def model_name(result: Result) -> str:
    """What a title calls a result's model."""
    model = str(result.options["model"])
    return TITLES.get(model, model)
