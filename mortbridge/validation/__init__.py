"""Every estimator, run on both backends and compared: what `mortbridge validate` does."""

from mortbridge.validation.catalogue import SHARED, trials
from mortbridge.validation.forecasts import forecast_trials
from mortbridge.validation.running import Outcome, Trial, outcomes, require_evidence

__all__ = ["SHARED", "Outcome", "Trial", "forecast_trials", "outcomes", "require_evidence", "trials"]
