"""COVID-19 has no rows before it had a code, and no deaths either."""

import xarray as xr

COVID = "COVID-19"
FIRST_COVID_YEAR = "2020"


def before_covid(present: xr.DataArray) -> xr.DataArray | bool:
    """COVID-19 before it had a code, in the years that have other causes."""
    if not {"cause", "year"} <= set(present.dims):
        return False
    covid = [cause.startswith(COVID) for cause in present["cause"].values]
    early = [year < FIRST_COVID_YEAR for year in present["year"].values]
    return present["cause"].copy(data=covid) & present["year"].copy(data=early) & present.any("cause")
