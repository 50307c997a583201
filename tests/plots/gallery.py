"""One small result of each kind that has figures, made on demand from simulated data."""

from functools import cache

import numpy as np
import pandas as pd

import mortbridge as mb

AWKWARD = [
    "$x$ and $y^2$",
    "<b>bold</b>",
    "_a",
    "Diseases of the blood and blood-forming organs and certain disorders involving the immune mechanism "
    "(D50-D89)",
]


def simulate(causes, ages=range(60, 72), years=range(2000, 2014), **populations):
    """Falling rates with a cohort effect. Each cause is smaller than the one before."""
    axes = {**populations, "cause": causes, "age": ages, "year": years}
    frame = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    rank = frame["cause"].map({cause: j for j, cause in enumerate(causes)})
    log_rate = -4 - np.log(1 + rank) + 0.08 * (frame["age"] - 60) - 0.02 * (frame["year"] - 2000)
    log_rate += 0.03 * np.sin((frame["year"] - frame["age"]) / (2 + rank % 2)) + 0.02 * np.cos(
        frame["year"] + rank
    )
    deaths = np.random.default_rng(1).poisson(1e6 * np.exp(log_rate))
    return mb.from_frame(frame.assign(deaths=deaths, exposure=1e6))


class Gallery:
    """`gallery["fit"]` is a fit of the gallery's data, and so on for each of `KINDS`."""

    def __init__(self, data):
        self.data = data

    @cache  # noqa: B019
    def __getitem__(self, kind):
        return KINDS[kind](self)


def _forecast(fit):
    return mb.forecast(fit, 15, paths=40, seed=1)


def _base_table():
    ages = np.arange(60, 101)
    q = np.minimum(0.01 * 1.125 ** (ages - 60), 1)
    return mb.read_table(pd.DataFrame({"age": ages, "female": q**1.1, "male": q}))


KINDS = {
    "data": lambda g: g.data,
    "fit": lambda g: mb.fit(g.data, "lc"),
    "improvement_fit": lambda g: mb.fit(g.data, "pci"),
    "common_cohort_fit": lambda g: mb.fit(g.data, "cce", effects=1),
    "common_cohort_ranking": lambda g: mb.rank_common_cohorts(g.data, [1]),
    "period_effects": lambda g: mb.period_effects(g["common_cohort_fit"]),
    "ranking": lambda g: mb.rank_models(g.data, ["lc", "m6", "api"]),
    "bootstrap": lambda g: mb.bootstrap(g["fit"], 8, seed=1),
    "breakpoints": lambda g: mb.breakpoints(g["fit"]),
    "model_forecast": lambda g: _forecast(g["fit"]),
    "ensemble": lambda g: mb.ensemble(g.data, 15, paths=40, seed=1),
    "scenario": lambda g: g["model_forecast"].scenario(mb.Cut(g.data.causes[0], 0.5)),
    "all-cause forecast": lambda g: _forecast(mb.fit(g.data.total(), "lc")),
    "convergence": lambda g: mb.converge(g.data, 0.01, 15, paths=40, seed=1),
    "reconciled": lambda g: mb.reconcile(g["model_forecast"], g["all-cause forecast"]),
    "excess_deaths": lambda g: mb.excess_deaths(g.data, (2011, 2013)),
    "projected_deaths": lambda g: mb.projected_deaths(g["ensemble"], g.data["exposure"].isel(year=-1)),
    "life_table": lambda g: mb.life_table(g["model_forecast"]),
    "cohort_life_table": lambda g: mb.cohort_life_table(g["model_forecast"], 65),
    "annuity": lambda g: mb.annuity(g["model_forecast"], [65, 70], 0.03),
    "years_lost": lambda g: mb.years_lost(g.data, 70),
    "lifespan_variation": lambda g: mb.lifespan_variation(g["model_forecast"]),
    "joinpoints": lambda g: mb.joinpoint(g.data),
    "base_table": lambda g: _base_table(),
    "scale": lambda g: mb.improvement_scale(g.data, 0.01),
    "projected_table": lambda g: mb.apply_scale(g["base_table"], g["model_forecast"], 2013),
    "backtest": lambda g: mb.backtest(g.data, {"_a": "ensemble", "$x$": "all-cause"}, 10, 3, seed=1),
    "pessimism": lambda g: mb.pessimism(g["model_forecast"], g["all-cause forecast"], ages=[60, 70]),
    "scenario_comparison": lambda g: mb.compare_scenarios(
        g["model_forecast"], {name: mb.Cut(name, 0.3) for name in g.data.causes[:4]}, ages=[60, 70]
    ),
}

#: Two sexes, and names that a plotting library could misread.
SEXES = Gallery(simulate(AWKWARD, sex=["female", "male"]))
#: No population, and plain names.
PLAIN = Gallery(simulate(["A", "B", "C"]))
