"""What five-year ages to 85+ do to lifespan variation at birth: `python -m benchmarks.lifespan_open_group`.

The truth is that of single ages to 110+, for both sexes of 19 countries in 2000-2019.
"""

import warnings

import mortbridge as mb
from benchmarks.measure import DATA

if __name__ == "__main__":
    warnings.simplefilter("ignore", mb.MortbridgeWarning)
    data = mb.read(DATA / "hmd-19-countries.csv.gz", open_age=True).select(years=(2000, 2019))
    truth = mb.lifespan_variation(data).dataset.sel(age=0)
    grouped = data.group_ages([0, 1, *range(5, 90, 5)])
    for closure in (None, "extend"):
        error = mb.lifespan_variation(grouped, closure=closure).dataset.sel(age=0) - truth
        print(closure, {name: round(error[name].mean().item(), 2) for name in ("e_dagger", "sd")})
