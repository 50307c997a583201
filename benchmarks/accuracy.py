"""Forecast errors out of sample, as Markdown: `python -m benchmarks.accuracy`. It takes some minutes."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb
from benchmarks import accuracy_by_cause, cause_data, rivals, testbed
from benchmarks.learning import causes, total
from benchmarks.measure import DATA, markdown
from benchmarks.testbed import ENDS, ORIGINS
from mortbridge.projection.ensembles.constants import LEARNED, Constants
from mortbridge.projection.ensembles.method import EnsembleMethod

METHODS: dict[str, testbed.Method] = {
    "Ensemble": rivals.ensemble,
    "Ensemble, no long-term assumption": partial(rivals.ensemble, long_term_improvement=None),
    "Lee-Carter": rivals.lee_carter,
    "Lee-Carter, observed jump-off": partial(rivals.lee_carter, jump_off="observed"),
    "Li-Lee, observed jump-off": rivals.li_lee,
    "1.5% a year": rivals.flat_improvement,
}
COLUMNS = {
    "e20": ("e20", "{:.3f}"),
    "e65": ("e65", "{:.3f}"),
    "bias": ("Bias, e65", "{:+.2f}"),
    "log_rate": ("Log rate", "{:.3f}"),
    "interval_score": ("Interval score", "{:.2f}"),
    "held": ("e65 held", "{:.1%}"),
    "width": ("Width", "{:.1f}"),
    "rates_held": ("Rates held", "{:.1%}"),
}


def table(labels: list[str], scores: Mapping[tuple, pd.DataFrame]) -> pd.DataFrame:
    """A row of mean scores for each key of `scores`, whose parts go under `labels`."""
    rows = []
    for key, found in scores.items():
        means = testbed.means(found)
        shown = {title: form.format(means[name]) for name, (title, form) in COLUMNS.items() if name in means}
        rows.append(dict(zip(labels, key, strict=True)) | shown)
    return pd.DataFrame(rows).fillna("")


def against_rivals() -> pd.DataFrame:
    """Every method on the test bed."""
    scores = {
        (ahead, name): testbed.scores(make, ahead) for ahead in ORIGINS for name, make in METHODS.items()
    }
    return table(["Ahead", "Method"], scores)


def with_constants(constants_for: Callable[[int], Constants]) -> testbed.Method:
    """The ensemble with other constants, which may depend on the origin."""

    def make(past: mb.MortalityData, horizon: int) -> mb.Forecast:
        origin = int(past["year"][-1])
        method = EnsembleMethod(constants=constants_for(origin))
        return mb.forecast(past, horizon, method=method, seed=origin, quantiles=ENDS)

    return make


def out_of_sample() -> pd.DataFrame:
    """The test bed, with constants that never saw what they are scored on."""
    trials, data = total.all_trials(), testbed.countries()
    earlier = with_constants(cache(lambda origin: total.learn(trials, last_year=origin)))
    left_out: dict[int, list[pd.DataFrame]] = {ahead: [] for ahead in ORIGINS}
    for country in data["country"].values.tolist():
        constants = total.learn([trial for trial in trials if trial.country != country])
        own = data.select(country=[country])
        first = int(own["year"][own["exposure"].notnull().any(["country", "sex", "age"])][0])
        for ahead, origins in ORIGINS.items():
            if possible := [origin for origin in origins if origin - testbed.WINDOW + 1 >= first]:
                make = with_constants(lambda _, constants=constants: constants)
                left_out[ahead].append(testbed.scores(make, ahead, possible, own))
    scores = {(ahead, "Without the country"): pd.concat(rows) for ahead, rows in left_out.items()}
    # Before 1969 no forecast had a whole window, so nothing could be learned.
    scores |= {(ahead, "Before the origin"): testbed.scores(earlier, ahead) for ahead in (10, 30)}
    return table(["Ahead", "Learned"], dict(sorted(scores.items())))


def other_data() -> pd.DataFrame:
    """Ten years ahead on other ages, windows and countries, beside the strongest rival."""
    iceland = mb.read(DATA / "hmd-19-countries.csv.gz").select(country="Iceland", ages=(20, None))
    settings = {
        "Single ages, 20 to 100+": {
            "data": testbed.single_ages().select(ages=(20, None)).group_ages(range(20, 101))
        },
        "Ages 60 to 90+": {"data": testbed.countries().select(ages=(60, None))},
        "Windows of 10 years": {"window": 10},
        "Windows of 40 years": {"window": 40},
        "Iceland": {"data": iceland.group_ages(range(20, 91, 5))},
        "Russia": {
            "data": cause_data.six_causes()["Russia"].total(),
            "origins": (1985, 1990, 1995, 2000, 2004),
        },
    }
    scores = {
        (name, method): testbed.scores(METHODS[method], 10, **options).drop(columns="e20")
        for name, options in settings.items()
        for method in ("Ensemble", "1.5% a year")
    }
    return table(["Data", "Method"], scores)


def after_the_pandemic() -> pd.DataFrame:
    """The error of life expectancy at 65 in 2023, from 2020, 2021 and 2022."""
    settings = {"The default": {}, "`shock_years=[]`": {"shock_years": []}}
    errors = {name: total.pandemic_errors(**options) for name, options in settings.items()}
    rows = [
        {
            "Ensemble": name,
            "Forecasts": each.size,
            "e65": f"{abs(each).mean():.2f}",
            "Bias": f"{each.mean():+.2f}",
        }
        for name, each in errors.items()
    ]
    return pd.DataFrame(rows)


def sexes_together(past: mb.MortalityData, years: list[int]) -> xr.Dataset:
    """In these years: the `correlation` of the sexes' e65, and how often their rates `cross` at 75."""
    future = mb.ensemble(past, years[-1] - int(past["year"][-1]), seed=1)
    paths = xr.concat([block.sel(year=years) for block in future.simulate()], "path").transpose("path", ...)
    e65 = mb.life_table(mb.Result(paths.rename(path="region").to_dataset(name="rate")))["e"].sel(
        age=65, drop=True
    )
    women, men = (paths.sel(sex=sex, age=75, drop=True).sum("cause") for sex in ("female", "male"))
    correlation = xr.corr(*(e65.sel(sex=sex, drop=True) for sex in ("female", "male")), "region")
    return xr.Dataset({"correlation": correlation, "cross": (women > men).mean("path")})


def open_group_gap(past: mb.MortalityData, closure: str | None = None) -> xr.DataArray:
    """Life expectancy at 65 after fifty years from five-year ages to 85+, less that from ages to 100+."""
    short, long = (
        mb.life_table(mb.ensemble(past.group_ages(range(20, last + 1, 5)), 50, paths=1), closure=closure)["e"]
        for last in (85, 100)
    )
    return (short.sel(age=65, drop=True) - long.sel(age=65, drop=True)).isel(year=-1)


def from_2019() -> pd.DataFrame:
    """What should hold of any forecast, over the countries' forecasts from 2000-2019."""
    past = testbed.single_ages().select(ages=(20, None), years=(2000, 2019))
    sexes = sexes_together(testbed.countries().select(years=(2000, 2019)), [2029, 2069])
    figures = {
        "Correlation of the sexes' e65, in 2029": (sexes["correlation"].sel(year=2029), "{:.2f}"),
        "The same in 2069": (sexes["correlation"].sel(year=2069), "{:.2f}"),
        "Paths with women's rate at 75 above men's, in 2069": (sexes["cross"].sel(year=2069), "{:.1%}"),
        "e65 in 2069 from data to 85+, less that from data to 100+": (open_group_gap(past), "{:+.2f}"),
    }
    rows = [
        {"Figure": name}
        | {title: form.format(float(f(each))) for title, f in (("Lowest", np.min), ("Highest", np.max))}
        for name, (each, form) in figures.items()
    ]
    return pd.DataFrame(rows)


def causes_informing_the_total() -> pd.DataFrame:
    """The error of life expectancy at 65 in the last year, for some weights on the causes."""
    weights = (0, 0.25, 0.5, 1)
    rows = [
        {"Ahead": ahead} | {f"Weight {w:g}": f"{error:.2f}" for w, error in zip(weights, errors, strict=True)}
        for ahead, errors in causes.informed_errors(LEARNED, weights).items()
    ]
    return pd.DataFrame(rows)


TABLES = {
    "The test bed": against_rivals,
    "With constants learned elsewhere": out_of_sample,
    "Other ages, windows and countries": other_data,
    "After the pandemic": after_the_pandemic,
    "The sexes and the open group": from_2019,
    "By cause": accuracy_by_cause.table,
    "Causes that inform the total": causes_informing_the_total,
}


def main() -> None:
    """Print every table."""
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    for heading, make in TABLES.items():
        print(f"## {heading}", markdown(make()), sep="\n\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
