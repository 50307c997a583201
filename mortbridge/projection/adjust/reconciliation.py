"""`reconcile`: causes made to add up to an all-cause forecast, path by path."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from mortbridge.errors import ArgumentError, require_choice
from mortbridge.execution import one_blas_thread
from mortbridge.projection.core.combined_paths import ReconciledSource, add_up
from mortbridge.projection.core.paths import Source, blocks
from mortbridge.projection.core.result import Forecast, q_of
from mortbridge.projection.core.safeguards.checking import check
from mortbridge.projection.core.safeguards.same_population import require_same_deaths
from mortbridge.results import Result
from mortbridge.results.labels import defined, note_on
from mortbridge.results.nesting import nest, unnest
from mortbridge.results.tolerances import Tolerance, models


class Reconciled(Forecast):
    """A forecast by cause whose total is an all-cause forecast, on the central path and on every other."""

    kind = "reconciled"
    title = "Forecast by cause, reconciled to an all-cause forecast"

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {**super().tolerances(other), "allocation": models.TIME_SERIES}

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        parts, whole = (unnest(self, name).sources() for name in ("by_cause", "all_cause"))
        allocation = self["allocation"].values if "allocation" in self else None
        return lambda at: ReconciledSource(
            parts(at), whole(at), None if allocation is None else allocation[at]
        )


def reconcile(by_cause: Forecast, all_cause: Forecast, method: str = "proportional") -> Reconciled:
    """Make the causes of one forecast add up to the total of another.

    Args:
        by_cause: Gives the split among causes, and the number of paths.
        all_cause: Gives the total, which is kept as it is.
        method: `"proportional"` scales all causes alike. `"minimum-trace"` (Wickramasuriya, Athanasopoulos
            and Hyndman, 2019) gives each cause a part of the gap in proportion to its covariance with
            the sum, so that the least certain causes move most.

    Returns:
        A `Forecast` whose `rate`, by population, cause, age and year, adds up to that of `all_cause`, as does
            every path. With `"minimum-trace"` it also has `allocation`, each cause's part of the gap.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> base = mb.forecast(mb.fit(data, "lc"), 4, paths=10, seed=1)
        >>> whole = mb.forecast(mb.fit(data.total(), "lc"), 4, paths=10, seed=1)
        >>> both = mb.reconcile(base, whole)
        >>> np.allclose(both["rate"].sum("cause"), whole["rate"].sum("cause"))
        True
    """
    apart = require_same_deaths("reconcile", by_cause, all_cause)
    require_choice("method", method, ("proportional", "minimum-trace"))
    if all_cause.dataset.sizes["cause"] > 1 and by_cause.dataset.sizes["cause"] == 1:
        raise ArgumentError("reconcile takes the forecast by cause first, and the all-cause forecast second.")
    allocation = _allocation(by_cause) if method == "minimum-trace" else None

    def matched(name: str, weights: xr.DataArray | None) -> xr.DataArray:
        parts = by_cause[name].transpose("cause", ...)
        shares = None if weights is None else weights.transpose("cause", ...).values
        values = add_up(parts.values, all_cause[name].sum("cause", skipna=False).values, shares)
        return parts.copy(data=values).transpose(*by_cause[name].dims)

    variables = {"rate": matched("rate", allocation), "jump_off_rate": matched("jump_off_rate", None)}
    if "q" in by_cause:
        variables["q"] = q_of(variables["rate"])
    variables |= by_cause.jump_off_state()
    # These describe the total, which is the all-cause forecast's.
    variables.pop("projected_growth", None)
    variables |= {
        name: all_cause[name] for name in ("direct_factor", "projected_growth") if name in all_cause
    }
    if allocation is not None:
        variables["allocation"] = defined(allocation, "the cause's part of any gap to the all-cause rate")
    dataset = xr.Dataset(variables, attrs={"jump_off_year": by_cause.jump_off_year})
    dataset = nest(nest(dataset, "by_cause", by_cause.generator()), "all_cause", all_cause.generator())
    notes = [
        *all_cause.notes,
        *apart,
        f"The causes are reconciled ({method}) to an all-cause forecast, which overrides any target.",
    ]
    orphan = (by_cause["rate"].sum("cause") == 0) & (all_cause["rate"].sum("cause") > 0)
    notes += note_on(orphan.any("year"), "No cause has deaths where the total has, so all share alike", 5)
    options = {"paths": by_cause.paths, "method": method}
    result = Reconciled.derive(
        by_cause, dataset, notes, options=options, seed=int(by_cause.dataset.attrs["seed"])
    )
    check(result, replaces=[by_cause, all_cause])
    return result.with_quantiles(by_cause["quantile"].values)


def _allocation(by_cause: Forecast) -> xr.DataArray:
    """cov(cause, sum) / var(sum) over the paths; shares of the rate where the paths do not vary."""
    rate = by_cause["rate"]
    source = by_cause.sources()
    allocation = np.zeros(rate.shape)
    with one_blas_thread():
        for at in np.ndindex(rate.shape[:-3]):
            central = rate.values[at]
            for draw in source(at).draws(blocks(by_cause.paths, 500)):
                for year in range(rate.shape[-1]):
                    error = draw.rates(year, slice(None)) - central[..., year, None]
                    allocation[at][..., year] += (error * error.sum(0)).sum(-1)
    spread = allocation.sum(-3, keepdims=True)
    certain = spread <= 1e-20 * rate.values.sum(-3, keepdims=True) ** 2
    return rate.copy(data=np.where(certain, 0.0, allocation / np.where(certain, 1.0, spread)))
