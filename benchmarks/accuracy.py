"""Forecast errors out of sample, as Markdown: `python -m benchmarks.accuracy`.

The test bed is four countries and two sexes at ages 20 and over, in six causes, with 20-year windows
that end in five years and a horizon of ten.
"""

from functools import partial

import pandas as pd
import xarray as xr

import mortbridge as mb
from benchmarks.measure import DATA, markdown

COUNTRIES = {"us": "United States", "fra": "France", "jpn": "Japan", "nor": "Norway"}
ORIGINS = (1980, 1985, 1990, 1995, 2000)
OTHER_ORIGINS = (1978, 1983, 1988, 1993, 1998, 2002)
CHAPTERS = {
    "Neoplasms": (2, 3),
    "Circulatory": (8, 9, 10),
    "Respiratory": (11,),
    "Digestive": (12,),
    "External": (20,),
}
METHODS = {
    "All-cause Lee-Carter": "all-cause",
    "By cause, as published": "lc",
    "Ensemble": "ensemble",
    "Ensemble, no long-term assumption": partial(mb.ensemble, long_term_improvement=None),
}
COLUMNS = {
    "e_absolute_error": ("Error, e20 (years)", "{:.3f}"),
    "e_error": ("Bias, e20", "{:+.3f}"),
    "log_rate_error": ("Error, log rate", "{:.3f}"),
    "cause_error": ("Error by cause", "{:.3f}"),
    "coverage": ("Rates in the 95% interval", "{:.0%}"),
    "e_coverage": ("e20 in it", "{:.0%}"),
    "interval_score": ("Interval score", "{:.2f}"),
}


def six_causes(data: mb.MortalityData) -> mb.MortalityData:
    groups = {name: [c for c in data.causes if int(c[:2]) in numbers] for name, numbers in CHAPTERS.items()}
    return data.select(ages=(20, None)).group_causes(groups, rest="Other")


def scores(origins: tuple[int, ...]) -> xr.Dataset:
    files = (mb.read(DATA / f"{code}-chapters-5y.csv.gz") for code in COUNTRIES)
    found = [mb.backtest(six_causes(data), METHODS, origins=origins, seed=1).dataset for data in files]
    return xr.concat(found, pd.Index(list(COUNTRIES.values()), name="country"))


def table(found: xr.Dataset, rows: list[str], columns: list[str]) -> str:
    means = found.to_dataframe().groupby(rows, sort=False)[columns].mean()
    shown = {COLUMNS[c][0]: means[c].map(COLUMNS[c][1].format).replace("nan", "") for c in columns}
    return markdown(pd.DataFrame(shown).rename_axis([row.capitalize() for row in rows]).reset_index())


def main() -> None:
    bed = scores(ORIGINS)
    main_scores = ["e_absolute_error", "log_rate_error", "coverage"]
    pair = bed.sel(model=["All-cause Lee-Carter", "Ensemble"])
    print("### The test bed", table(bed, ["model"], list(COLUMNS)), sep="\n\n", end="\n\n")
    print("### Other origins", table(scores(OTHER_ORIGINS), ["model"], list(COLUMNS)), sep="\n\n", end="\n\n")
    print(
        "### By country and sex",
        table(pair, ["country", "sex", "model"], main_scores),
        sep="\n\n",
        end="\n\n",
    )
    recent = mb.read(DATA / "us-11-causes.csv.gz").select(ages=(20, None))
    stall = mb.backtest(recent, METHODS, horizon=5, origins=range(2009, 2014), seed=1).dataset
    print("### The United States after 2009", table(stall, ["model"], list(COLUMNS)), sep="\n\n", end="\n\n")
    errors = pair["e_absolute_error"].mean("horizon")
    lost = errors.sel(model="Ensemble") > errors.sel(model="All-cause Lee-Carter")
    print(
        f"On e20, the ensemble loses to all-cause Lee-Carter in {int(lost.sum())} of {lost.size} forecasts."
    )


if __name__ == "__main__":
    main()
