"""Explain and forecast mortality by cause of death, in Python and in R."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mortbridge.backends.scripts import r_scripts_folder
from mortbridge.data import MortalityData, concat, example, example_truth
from mortbridge.errors import (
    ArgumentError,
    BackendError,
    DataError,
    MortbridgeError,
    MortbridgeWarning,
    UnknownVariableError,
)
from mortbridge.results import Comparison, Result, compare
from mortbridge.version import __version__

if TYPE_CHECKING:
    from mortbridge.actuarial import (
        Annuity,
        BaseTable,
        Scale,
        ValuationTable,
        annuity,
        improvement_scale,
        read_table,
        valuation_table,
    )
    from mortbridge.decomposition import (
        Contributors,
        Decomposition,
        aggregation_bias,
        contributions,
        decompose_improvement,
        decompose_life_expectancy,
        decompose_lifespan_variation,
        deviation_table,
        improvement_table,
        log_linear_trends,
        pessimism,
        two_level_table,
    )
    from mortbridge.demography import (
        LifespanVariation,
        LifeTable,
        StandardisedRates,
        YearsLost,
        asdr,
        cohort_life_table,
        life_table,
        lifespan_variation,
        years_lost,
    )
    from mortbridge.models import (
        Age,
        AgeTrend,
        Cohort,
        Fit,
        Model,
        Orthogonal,
        Period,
        bootstrap,
        fit,
        period_effects,
        rank_common_cohorts,
        rank_models,
    )
    from mortbridge.projection import (
        Arima,
        Change,
        Cut,
        ExcessDeaths,
        Fade,
        Forecast,
        ForecastMethod,
        NewCause,
        ProjectedDeaths,
        ProjectedTable,
        Projection,
        Shock,
        Target,
        WalkProjection,
        apply_scale,
        backtest,
        breakpoints,
        compare_scenarios,
        converge,
        ensemble,
        excess_deaths,
        forecast,
        forecast_methods,
        long_term_rates,
        projected_deaths,
        read_targets,
        reconcile,
        register_method,
        stored,
    )
    from mortbridge.readers import from_frame, read
    from mortbridge.report import write_report
    from mortbridge.results import load
    from mortbridge.smoothing import bridge, coding_breaks, scan_coding_breaks, smooth
    from mortbridge.trends import Joinpoints, joinpoint

__all__ = [
    "Age",
    "AgeTrend",
    "Annuity",
    "ArgumentError",
    "Arima",
    "BackendError",
    "BaseTable",
    "Change",
    "Cohort",
    "Comparison",
    "Contributors",
    "Cut",
    "DataError",
    "Decomposition",
    "ExcessDeaths",
    "Fade",
    "Fit",
    "Forecast",
    "ForecastMethod",
    "Joinpoints",
    "LifeTable",
    "LifespanVariation",
    "Model",
    "MortalityData",
    "MortbridgeError",
    "MortbridgeWarning",
    "NewCause",
    "Orthogonal",
    "Period",
    "ProjectedDeaths",
    "ProjectedTable",
    "Projection",
    "Result",
    "Scale",
    "Shock",
    "StandardisedRates",
    "Target",
    "UnknownVariableError",
    "ValuationTable",
    "WalkProjection",
    "YearsLost",
    "__version__",
    "aggregation_bias",
    "annuity",
    "apply_scale",
    "asdr",
    "backtest",
    "bootstrap",
    "breakpoints",
    "bridge",
    "coding_breaks",
    "cohort_life_table",
    "compare",
    "compare_scenarios",
    "concat",
    "contributions",
    "converge",
    "decompose_improvement",
    "decompose_life_expectancy",
    "decompose_lifespan_variation",
    "deviation_table",
    "ensemble",
    "example",
    "example_truth",
    "excess_deaths",
    "fit",
    "forecast",
    "forecast_methods",
    "from_frame",
    "improvement_scale",
    "improvement_table",
    "joinpoint",
    "life_table",
    "lifespan_variation",
    "load",
    "log_linear_trends",
    "long_term_rates",
    "period_effects",
    "pessimism",
    "projected_deaths",
    "r_scripts_folder",
    "rank_common_cohorts",
    "rank_models",
    "read",
    "read_table",
    "read_targets",
    "reconcile",
    "register_method",
    "scan_coding_breaks",
    "smooth",
    "stored",
    "two_level_table",
    "valuation_table",
    "write_report",
    "years_lost",
]

# From the lowest layer up, so that a name loads nothing above its own.
_ON_FIRST_USE = (
    "readers",
    "demography",
    "smoothing",
    "actuarial",
    "models",
    "projection",
    "decomposition",
    "trends",
    "report",
)


def __getattr__(name: str) -> Any:
    if name in _ON_FIRST_USE:
        return import_module(f"{__name__}.{name}")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    # `results` comes last because its `load` can open only the kinds of result that have been imported.
    packages = (import_module(f"{__name__}.{package}") for package in (*_ON_FIRST_USE, "results"))
    globals()[name] = getattr(next(package for package in packages if name in package.__all__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
