"""One small result of every kind, from the simulated example.

`python -m tests.results.every_kind` writes them to `tests/saved/`, once for each new format version.
"""

import tarfile
import tempfile
from functools import cache
from pathlib import Path

import mortbridge as mb
from mortbridge.results.storage import SCHEMA_VERSION

SAVED = Path(__file__).parents[1] / "saved"


class NoChange(mb.ForecastMethod):
    name = "no change"

    def project(self, group):
        for population in group:
            start = population.deaths[..., -1] / population.exposure[:, -1]
            rate = start[..., None].repeat(population.grid.future.size, -1)
            yield mb.WalkProjection(rate=rate, jump_off_rate=start, sigma=[0.02] * len(start))


@cache
def every_kind():
    names = {"Cardiovascular": "=1+1", "Respiratory": "<b>é</b>"}
    whole = mb.example().select(years=(1990, 2009), ages=(90, 100)).group_causes(names, rest="$x$")
    data = whole.select(sex="male")
    fit, few = mb.fit(data, "lc"), {"paths": 20, "seed": 1}
    future, total = mb.forecast(fit, 12, **few), mb.forecast(mb.fit(data.total(), "lc"), 12, **few)
    pci, samples = mb.fit(data, "pci"), mb.bootstrap(mb.fit(data, "apc", clip=1), 3, seed=1)
    li_lee = mb.fit(whole, "li-lee")
    change = mb.decompose_life_expectancy(data)
    table = mb.read_table(mb.valuation_table(data).sheet("q")[["age", 2009, "simulated"]], sex="male")
    return {
        "data": whole,
        "spliced": data.select(years=(1990, 2000)).splice(data.select(years=(2000, 2009)), 2000),
        "fit": fit,
        "improvement-fit": pci,
        "adjusted-fit": mb.fit(data, "pci", coding_years=[1999]),
        "common-cohort-fit": mb.fit(data, "cce", effects=1),
        "li-lee-fit": li_lee,
        "li-lee-forecast": mb.forecast(li_lee, 3, **few),
        "bootstrap": samples,
        "ranking": mb.rank_models(data, ["lc", "m6", "aci"]),
        "common-cohort-ranking": mb.rank_common_cohorts(data, [1]),
        "period-effects": mb.period_effects(pci),
        "breakpoints": mb.breakpoints(fit),
        "forecast": future,
        "bootstrap-forecast": mb.forecast(samples, 3, **few),
        "ensemble": mb.ensemble(data, 3, **few),
        "convergence": mb.converge(data, 0.01, 3, **few),
        "method-forecast": mb.forecast(data, 3, method=NoChange, **few),
        "reconciled": mb.reconcile(future, total, "minimum-trace"),
        "scenario": mb.reconcile(future, total).scenario(mb.Cut("=1+1", 0.5), mb.NewCause("New", 0.1)),
        "scenario-comparison": mb.compare_scenarios(future, {"cut": mb.Cut("=1+1")}),
        "pessimism": mb.pessimism(future, total),
        "backtest": mb.backtest(data, "all-cause", 12, 2, [2005], seed=1),
        "excess-deaths": mb.excess_deaths(data, (2007, 2009)),
        "projected-deaths": mb.projected_deaths(future, data["exposure"].isel(year=-1, drop=True)),
        "life-table": mb.life_table(future),
        "cohort-life-table": mb.cohort_life_table(future, 90),
        "annuity": mb.annuity(future, [90, 95], 0.03),
        "valuation-table": mb.valuation_table(future),
        "base-table": table,
        "scale": mb.improvement_scale(data, 0.01),
        "projected-table": mb.apply_scale(table, future, 2009),
        "years-lost": mb.years_lost(future, 95),
        "lifespan-variation": mb.lifespan_variation(future),
        "lifespan-variation-change": mb.decompose_lifespan_variation(data),
        "lifespan-variation-gap": mb.decompose_lifespan_variation(whole, "sd", between=("female", "male")),
        "asdr": mb.asdr(data),
        "joinpoints": mb.joinpoint(data),
        "life-expectancy-change": change,
        "life-expectancy-periods": change.by_period([1990, 2000, 2009]),
        "life-expectancy-gap": mb.decompose_life_expectancy(whole, between=("male", "female")),
        "contributors": change.contributors(),
        "contributions": mb.contributions(data),
        "improvement-decomposition": mb.decompose_improvement(data, clip=1),
        "trends": mb.log_linear_trends(data),
        "aggregation-bias": mb.aggregation_bias(data, bands=[90, 95, 100]),
        "surface": mb.smooth(data),
        "coding-breaks": mb.coding_breaks(data, [1999]),
        "coding-scan": mb.scan_coding_breaks(data),
        "deviation-table": mb.deviation_table(pci),
        "improvement-table": mb.improvement_table(pci, data),
        "truth": mb.Result(mb.example_truth().dataset[["break_year", "coding_year"]]),
    }


if __name__ == "__main__":
    with (
        tarfile.open(SAVED / f"format-{SCHEMA_VERSION}.tar.xz", "x:xz") as archive,
        tempfile.TemporaryDirectory() as folder,
    ):
        for name, result in every_kind().items():
            result.save(Path(folder, f"{name}.nc"))
            archive.add(Path(folder, f"{name}.nc"), f"{name}.nc")
