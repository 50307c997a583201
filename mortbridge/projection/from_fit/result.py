"""A forecast that continues the period and cohort indices of a fitted model."""

from collections.abc import Callable, Mapping

import numpy as np

from mortbridge.families import POISSON
from mortbridge.models.definition.catalogue import family_of, model_name
from mortbridge.projection.core.paths import ModelSource, Process, Samples, Source
from mortbridge.projection.core.result import Forecast
from mortbridge.projection.from_fit.coupling import CoupledSource
from mortbridge.results import Result
from mortbridge.results.tolerances import Tolerance, models

_EXACT = ("break_year", "lead", "cohort_lead", "held", "jump_off_exposure", "plausible")


class ModelForecast(Forecast):
    """Also `break_year`, `drift`, `sigma`, `correlation` and the projected `kappa`."""

    kind = "model_forecast"

    def heading(self) -> str:
        family = family_of(self)
        model = model_name(self) if family == POISSON else f"{family.adjective} {model_name(self)}"
        return f"Forecast by cause from the {model} model, with {self.paths:,} paths"

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        walks = self.options["period_model"] == "random-walk" and "gamma" not in self
        indices = {
            str(name): models.TREND if walks else models.TIME_SERIES
            for name in self.dataset.data_vars
            if name not in _EXACT
        }
        return {**indices, "size": models.SIZE, **super().tolerances(other)}

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        values = {str(name): array.values for name, array in self.dataset.data_vars.items()}
        causes, ages, _ = self["rate"].shape[-3:]
        key = self.stream_key()
        step = self.step
        across = self.across
        family = family_of(self)
        drift_uncertainty = self.options["drift_uncertainty"]

        def process(prefix: str, at: tuple[int, ...]) -> Process | None:
            if prefix + "sigma" not in values:
                return None
            sigma = np.nan_to_num(values[prefix + "sigma"][at]).reshape(causes, -1) * np.sqrt(step)
            response = values.get(prefix + "response")
            error = values.get(prefix + "drift_se")
            # Only straight trends have an error then, and a population with none draws no more numbers.
            if error is not None and not (drift_uncertainty or across or error[at].any()):
                error = None
            return Process(
                sigma=sigma,
                correlation=values[prefix + "correlation"][at].reshape(sigma.size, sigma.size),
                lead=values[prefix + "lead"][at],
                response=None
                if response is None
                else np.nan_to_num(response[at]).reshape(*sigma.shape, sigma.shape[1], -1),
                drift_se=None if error is None else np.nan_to_num(error[at]).reshape(sigma.shape) * step,
                root=values[prefix + "shocks"][at].reshape(sigma.size, -1) if across else None,
            )

        def source(at: tuple[int, ...]) -> ModelSource:
            own = {name: array[at] for name, array in values.items()}
            samples = None
            loading = np.zeros((causes, 0, ages))
            cohort_loading = None
            if "sample_level" in own:
                samples = Samples(own["sample_level"], own["sample_slope"], own.get("sample_gamma"))
            if "loading" in own:
                loading = np.nan_to_num(own["loading"].reshape(causes, -1, ages) * own["damping"][:, None])
            if "cohort_loading" in own:
                cohort_loading = own["cohort_loading"] * own["damping"]
            return ModelSource(
                key=key(at),
                rate=own["rate"],
                loading=loading,
                period=process("", at),
                cohort_loading=cohort_loading,
                cohort=process("cohort_", at),
                samples=samples,
                family=family,
            )

        if not across:
            return source
        group_key = self.stream_key(of_group=True)

        def coupled(at: tuple[int, ...]) -> Source:
            group = self.group_of(at)
            return CoupledSource(
                key=group_key(at),
                members=[source(member) for member in group],
                weights=np.nan_to_num([values["group_weight"][member] for member in group]),
                position=group.index(at),
                step=step,
            )

        return coupled
