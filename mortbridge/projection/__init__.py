"""Forecasts by cause: the methods, what they share, and how their results are adjusted and judged."""

from mortbridge.projection.adjust.changes import Change, Cut, Fade, NewCause, Shock
from mortbridge.projection.adjust.reconciliation import reconcile
from mortbridge.projection.base_tables.applying import apply_scale
from mortbridge.projection.base_tables.result import ProjectedTable
from mortbridge.projection.converging.long_term import long_term_rates
from mortbridge.projection.converging.method import converge
from mortbridge.projection.core.method import ForecastMethod
from mortbridge.projection.core.projection import Projection, stored
from mortbridge.projection.core.registry import forecast_methods, register_method
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.core.walks import WalkProjection
from mortbridge.projection.deaths.excess import ExcessDeaths, excess_deaths
from mortbridge.projection.deaths.projected import ProjectedDeaths, projected_deaths
from mortbridge.projection.ensembles.method import ensemble
from mortbridge.projection.evaluate.backtests import backtest
from mortbridge.projection.evaluate.comparisons import compare_scenarios
from mortbridge.projection.forecasting import forecast
from mortbridge.projection.from_fit.breaks import breakpoints
from mortbridge.projection.from_fit.orders import Arima
from mortbridge.projection.from_fit.targets import Target, read_targets
from mortbridge.released_names import keep_module_paths

__all__ = [
    "Arima",
    "Change",
    "Cut",
    "ExcessDeaths",
    "Fade",
    "Forecast",
    "ForecastMethod",
    "NewCause",
    "ProjectedDeaths",
    "ProjectedTable",
    "Projection",
    "Shock",
    "Target",
    "WalkProjection",
    "apply_scale",
    "backtest",
    "breakpoints",
    "compare_scenarios",
    "converge",
    "ensemble",
    "excess_deaths",
    "forecast",
    "forecast_methods",
    "long_term_rates",
    "projected_deaths",
    "read_targets",
    "reconcile",
    "register_method",
    "stored",
]

keep_module_paths(
    __name__,
    {
        "backtest": ["evaluate.backtests", "evaluate.contenders"],
        "breakpoints": ["from_fit.breaks", "from_fit.break_search", "core.safeguards.coding_steps"],
        "cautions": ["core.safeguards.cautions", "from_fit.notes", "mortbridge.cautions"],
        "central": ["from_fit.central"],
        "dynamics": ["from_fit.dynamics"],
        "ensemble": ["ensembles.method", "ensembles.result"],
        "ensemble_trends": ["ensembles.trends"],
        "forecast": ["core.result", "core.request"],
        "forecast_arguments": ["from_fit.arguments"],
        "forecast_variables": ["from_fit.projection"],
        "holding": ["core.safeguards.holding"],
        "jump_off": ["from_fit.jump_off"],
        "model_forecast": ["from_fit.result"],
        "paths": ["core.paths"],
        "plan": ["from_fit.plan"],
        "reconciliation": ["adjust.reconciliation", "core.safeguards.same_population"],
        "sample_paths": ["from_fit.sample_paths"],
        "scenario_comparison": ["evaluate.comparisons"],
        "scenarios": ["adjust.scenarios", "adjust.changes"],
        "scoring": ["evaluate.scoring"],
        "steps": ["mortbridge.backends.steps", "from_fit.break_search"],
        "targets": ["from_fit.targets"],
    },
)
