"""The arguments that every forecasting method takes."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mortbridge.axes import year_step
from mortbridge.backends import get_backend
from mortbridge.data.selection import as_labels
from mortbridge.errors import ArgumentError, require_choice, require_count
from mortbridge.execution import resolve_seed
from mortbridge.models.shock_years import ShockYears
from mortbridge.results import Result
from mortbridge.results.labels import population_dims

QUANTILES = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
LONGEST_HORIZON = 500


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asks of a forecast, whatever the method. `checked` makes one from raw arguments.

    Attributes:
        across: The population dimensions that are projected together, as the user gave them.
        quantiles_by_cause: Whether each cause gets quantiles, or only their total.
        backend: `None` leaves the choice to the source.
    """

    horizon: int
    paths: int
    seed: int
    quantiles: list[float]
    quantiles_by_cause: bool = True
    coding_years: Iterable[int] | str | None = None
    shock_years: ShockYears | None = None
    across: str | Sequence[str] | None = None
    backend: str | None = None
    workers: int | None = None
    executor: Executor | None = None

    @classmethod
    def checked(
        cls,
        *,
        horizon: int,
        paths: int = 1000,
        seed: int | None = None,
        quantiles: Sequence[float] = QUANTILES,
        **others: Any,
    ) -> Self:
        """The request, with a seed of its own if it had none. Raises on an argument that no data can suit."""
        if others.get("backend") is not None:
            get_backend(others["backend"])
        return cls(
            horizon=require_count("horizon", horizon),
            paths=require_count("paths", paths),
            seed=resolve_seed(seed),
            quantiles=check_quantiles(quantiles),
            **others,
        )

    def dimensions_across(self, source: Result) -> list[str]:
        """The dimensions of `source` that are projected together, in its order."""
        return chosen_dimensions(self.across, population_dims(source["deaths"]))


def chosen_dimensions(across: str | Sequence[str] | None, dims: Sequence[str]) -> list[str]:
    """Those of the population dimensions `dims` that `across` names, in their order."""
    named = [] if across is None else as_labels(across, "across")
    if named and not dims:
        raise ArgumentError(f"across cannot be {named[0]!r}, since these data hold one population. Drop it.")
    chosen = [require_choice("across", dim, dims) for dim in named]
    return [dim for dim in dims if dim in chosen]


def check_quantiles(levels: Any) -> list[float]:
    """The levels of quantiles, sorted; raises unless each is strictly between 0 and 1."""
    try:
        chosen = np.unique(np.asarray(levels, dtype=float))
    except (TypeError, ValueError):
        chosen = np.array([np.nan])
    if not chosen.size or not ((chosen > 0) & (chosen < 1)).all():
        raise ArgumentError(
            f"quantiles must be fractions between 0 and 1, such as [0.05, 0.95], not {levels!r}."
        )
    return chosen.tolist()


def future_years(years: np.ndarray, horizon: int) -> np.ndarray:
    """The years after the data's, at their step, up to `horizon` years on."""
    step = year_step(years)
    if not step <= require_count("horizon", horizon) <= LONGEST_HORIZON:
        raise ArgumentError(
            f"horizon is in years, from {step} (the data's step) to {LONGEST_HORIZON}, not {horizon}."
        )
    return years[-1] + step * np.arange(1, horizon // step + 1)


def note_on_horizon(years: np.ndarray, horizon: int) -> list[str]:
    """A note where the horizon falls between two steps of the data."""
    step = year_step(years)
    if horizon % step == 0:
        return []
    reached = horizon - horizon % step
    return [f"The years step by {step}, so the forecast ends {reached:g} years ahead, not {horizon}."]
