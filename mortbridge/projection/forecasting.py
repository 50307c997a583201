"""`forecast`: from a fit, or from data and the name of a method, to a forecast."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from mortbridge.data import MortalityData
from mortbridge.errors import ArgumentError
from mortbridge.models.joint.li_lee import LiLeeFit
from mortbridge.models.resampling import Bootstrap
from mortbridge.models.results.fit import Fit
from mortbridge.models.shock_years import ShockYears
from mortbridge.projection.core.method import ForecastMethod
from mortbridge.projection.core.registry import as_method
from mortbridge.projection.core.request import QUANTILES, Request
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.core.runner import run
from mortbridge.projection.from_fit.method import FromFit
from mortbridge.projection.from_fit.orders import IndexModel
from mortbridge.projection.from_fit.targets import Target
from mortbridge.projection.li_lee.method import LiLeeMethod
from mortbridge.released_names import one_of


def forecast(
    fit: Fit | Bootstrap | MortalityData | None = None,
    horizon: int = 15,
    breaks: Any = "auto",
    jump_off: str = "fitted",
    targets: Sequence[Target] | None = None,
    paths: int = 1000,
    *,
    source: Fit | Bootstrap | MortalityData | None = None,
    method: str | ForecastMethod | type[ForecastMethod] | None = None,
    across: str | Sequence[str] | None = None,
    seed: int | None = None,
    quantiles: Sequence[float] = QUANTILES,
    period_model: IndexModel | Sequence[IndexModel] | Mapping[int, IndexModel] | None = None,
    cohort_model: IndexModel | None = None,
    offset: Any = None,
    drift_uncertainty: bool | None = None,
    coding_years: Iterable[int] | str | None = None,
    shock_years: ShockYears | None = None,
    backend: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Forecast:
    """Project every cause of a fit, with the causes of a population correlated.

    Each period index follows a random walk with the drift since its last break, and a cohort index follows
    ARIMA(1,1,0) (Boumezoued et al., 2019). A Li-Lee fit has a rule of its own (Li and Lee, 2005). With
    `method=`, data are forecast by any registered method.

    Args:
        fit: From `mb.fit`; or from `mb.bootstrap`, to include the uncertainty of the parameters. With
            `method=`, data.
        horizon: Years ahead.
        breaks: `"auto"` to look for one break in each cause's trend; `"common"` for one in the same year
            in all the populations `across`; `None` for no breaks; `{cause: year or None}` to set some and
            look for the rest; or the result of `mb.breakpoints`.
        jump_off: Start from the last year's `"fitted"` or `"observed"` rates.
        targets: A list of `mb.Target`.
        paths: The number of simulated paths.
        source: Another name for the first argument.
        method: A name from `mb.forecast_methods()`, or a `ForecastMethod`.
        across: The dimension, such as `"sex"`, or the dimensions whose populations move together: their
            paths are correlated, and the gaps between them do not run away. By default none, unless the
            method has its own, as the ensemble has the sexes; `[]` is none for any method.
        seed: Fixes the paths. The result records the seed that it used.
        quantiles: The levels of the quantiles.
        period_model: `"random-walk"` with drift (the default for level models); `"arima"`, which is
            (1, 1, 0), any order `(p, d, q)` or an `mb.Arima`; `"auto"` to choose each index's order; `"ar1"`
            (the default for improvement models) or `"var1"` on the yearly steps. A list gives one for each
            period term, and a mapping, such as `{2: (1, 0, 0)}`, for some.
        cohort_model: One name or order, as above, for the cohort index.
        offset: That of the projected years, given as to `mb.fit`. It is needed if the fit's offset changes
            over the years.
        drift_uncertainty: Whether each path draws its own drift. By default only for a bootstrap.
        coding_years: First years of new coding rules, or a country's name. The model is refitted on the
            latest coding, and the steps into those years enter neither drift nor volatility.
        shock_years: Years to keep out of drift, volatility and jump-off. The model is refitted without them.
        backend: What estimates the breaks, drifts, volatilities and correlations, and makes any refit. By
            default the fit's.
        workers: Local processes to use.
        executor: Any `concurrent.futures` executor, or a Dask client.

    Returns:
        A `Forecast`: `rate` on the central path by cause, age and year; `rate_quantile` and `total_quantile`;
        `jump_off_rate`; and `plausible` by population. From a fitted model also `break_year`, `break_effect`,
        `drift`, `sigma`, `correlation`, the projected `kappa` and `gamma`, and `held`; `period_order` and
        `cohort_order` where they were chosen; and `q` or `size` where the fit has it.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> future = mb.forecast(mb.fit(data, "lc"), horizon=10, paths=100, seed=1)
        >>> int(future["year"][-1]), bool(future["plausible"])
        (2029, True)
    """
    source = one_of("forecast", source=source, fit=fit)
    if method is None:
        method = LiLeeMethod() if isinstance(source, LiLeeFit) else FromFit()
    chosen = _with_options(
        as_method(method),
        breaks=breaks,
        jump_off=jump_off,
        targets=targets,
        period_model=period_model,
        cohort_model=cohort_model,
        offset=offset,
        drift_uncertainty=drift_uncertainty,
    )
    request = Request.checked(
        horizon=horizon,
        paths=paths,
        seed=seed,
        quantiles=quantiles,
        coding_years=coding_years,
        shock_years=shock_years,
        across=chosen.usual_across(source if fit is None else fit) if across is None else across,
        backend=backend,
        workers=workers,
        executor=executor,
    )
    return run(chosen, source, request)


def _with_options(method: ForecastMethod, **options: Any) -> ForecastMethod:
    """`method` with those options of a fitted model's forecast that are not at their defaults."""
    given = {}
    for name, value in options.items():
        default = getattr(FromFit, name)
        if not (type(value) is type(default) and value == default):
            given[name] = value
    if isinstance(method, LiLeeMethod):
        for name in sorted(given.keys() - vars(method).keys()):
            raise ArgumentError(
                f"{name}= is not for li-lee, whose common trend is a random walk with the drift of the "
                "data. Drop it; to move a cause, use a scenario, such as mb.Cut."
            )
    elif given and not isinstance(method, FromFit):
        raise ArgumentError(
            f"{next(iter(given))}= is for the forecast of a fitted model, not for {method.label!r}. Drop it."
        )
    return replace(method, **given) if given else method
