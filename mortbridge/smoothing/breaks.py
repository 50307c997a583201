"""`coding_breaks`: the jump in each cause's standardised rate at each revision of the coding."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import scipy
import xarray as xr

from mortbridge.backends import get_backend
from mortbridge.data.mortality_data import MortalityData, require_data
from mortbridge.data.selection import is_number
from mortbridge.demography.standardised_rates import asdr
from mortbridge.errors import ArgumentError, require_probability
from mortbridge.execution.series import run_each
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on
from mortbridge.results.tolerances import Tolerance
from mortbridge.results.tolerances.smoothing import coding_break_tolerances
from mortbridge.smoothing.revisions import revision_years
from mortbridge.smoothing.series import SeriesGrid
from mortbridge.smoothing.steps import Steps, fit_steps

#: A step this small is rounding, however small its standard error on data without noise.
NEGLIGIBLE = 1e-6


class CodingBreaks(Result):
    """Comparability ratios by cause and revision `year`. Made by `mb.coding_breaks`.

    The series that they were estimated from, `asdr` and `fitted`, run along `period`.
    """

    kind = "coding_breaks"
    title = "Comparability ratios at coding revisions"

    def table(self) -> pd.DataFrame:
        """A row for each cause and revision: `ratio`, `lower`, `upper` and `significant`."""
        columns = self.dataset[["ratio", "lower", "upper", "significant"]].reset_coords(drop=True)
        return columns.to_dataframe(list(self["ratio"].dims))

    def heading(self) -> str:
        count = f"{int(self['significant'].sum())} of {int(self['ratio'].notnull().sum())}"
        return f"{self.title}: {count} significant at {100 * self.options['level']:g}%"

    def key_figures(self) -> pd.DataFrame:
        table = self.table()
        return table[table["significant"]] if table["significant"].any() else table

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return coding_break_tolerances(self.options.get("penalty") is None, self["significant"].size)


def coding_breaks(
    data: MortalityData,
    coding_years: Any,
    standard: Any = "us-2010",
    *,
    level: float = 0.99,
    penalty: float | None = None,
    backend: str = "python",
) -> CodingBreaks:
    """Estimate how much each revision of the coding moved each cause (Villegas et al., 2021, appendix D).

    The log of the age-standardised rate is a smooth trend plus a step at each revision. The comparability
    ratio is exp(step): the rate under the new coding over the rate under the old.

    Args:
        data: Deaths and exposures.
        coding_years: The first year of each revision, or a country's name.
        standard: The standard population, as for `mb.asdr`.
        level: The coverage of the interval. A ratio is significant where its interval excludes 1.
        penalty: The weight of the trend's roughness, in place of the one that GCV chooses. The backends
            then agree to 1e-5.
        backend: `"python"` (pygam) or `"r"` (mgcv).

    Returns:
        By cause and revision `year`: `ratio`, its `lower` and `upper` ends, `significant`, `se` and `log_se`.
        By cause: `edf`. Along `period`: the `asdr` and its `fitted` trend with the steps.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 79), years=(1985, 2015))  # simulated
        >>> mb.coding_breaks(data.select(causes=["Dementia"]), [1999])["ratio"].dims
        ('cause', 'year')
    """
    require_data("coding_breaks", data)
    require_probability("level", level, 0.99)
    if penalty is not None and not (is_number(penalty) and 0 <= float(penalty) <= 1e14):
        raise ArgumentError(f"penalty must be one number from 0 to 1e14, or None, not {penalty!r}.")
    years = data["year"].values
    revisions, notes = revision_years(coding_years, years)
    if not revisions:
        raise ArgumentError(
            f"coding_years={coding_years!r} names no revision within the data, {years[0]}-{years[-1]}. Give "
            "the first year of a new coding, or look for one with mb.scan_coding_breaks(data)."
        )
    engine = get_backend(backend)
    rates = asdr(data, standard, intervals=False)
    log_rate, left_out = log_of_rates(rates["asdr"])
    grid = SeriesGrid(log_rate, ["year"])
    label = "Estimating coding steps"
    gathered = run_each(
        partial(fit_steps, years=years, revisions=revisions, penalty=penalty, backend=backend),
        list(grid.stack(log_rate)),
        if_failed=Steps.unknown(len(revisions), years.size),
        label=label,
    )
    fits, unestimated = gathered.rows, grid.notes(gathered, label)
    step, se = (
        grid.unstack(values, "revision").rename(revision="year").assign_coords(year=revisions)
        for values in ([fit.step for fit in fits], [fit.se for fit in fits])
    )
    margin = scipy.special.ndtri((1 + level) / 2) * se
    interval = f"end of the ratio's {100 * level:g}% interval"
    series = {
        "asdr": rates["asdr"],
        "fitted": defined(
            xr.ufuncs.exp(grid.unstack([fit.fitted for fit in fits], "year")),
            "trend with its steps",
            "per 100,000",
        ),
    }
    dataset = xr.Dataset(
        {
            "ratio": defined(
                xr.ufuncs.exp(step), "comparability ratio: the rate after the revision over before"
            ),
            "lower": defined(xr.ufuncs.exp(step - margin), f"lower {interval}"),
            "upper": defined(xr.ufuncs.exp(step + margin), f"upper {interval}"),
            "significant": defined(
                abs(step) > margin.clip(min=NEGLIGIBLE), "whether the interval excludes 1"
            ),
            "se": defined(xr.ufuncs.exp(step) * se, "standard error of the ratio"),
            "log_se": defined(se, "standard error of the log of the ratio"),
            "edf": defined(
                grid.unstack([fit.edf for fit in fits]), "effective degrees of freedom of trend and steps"
            ),
            **{name: array.rename(year="period") for name, array in series.items()},
        }
    )
    options = {
        "coding_years": revisions,
        "standard": rates.options["standard"],
        "level": level,
        "penalty": penalty,
    }
    notes = [*rates.notes, *notes, *left_out, *unestimated]
    return CodingBreaks.derive(
        data, dataset, notes, options=options, backend=backend, versions=engine.versions()
    )


def log_of_rates(rates: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """The log of standardised rates, NaN in years with no deaths, and a note on those."""
    text = "Years with no deaths have no log rate and are left out, which flattens the steps of a rare cause"
    return xr.ufuncs.log(rates.where(rates > 0)), note_on(
        (rates == 0).any("year") & (rates > 0).any("year"), text
    )
