"""What-if changes to a forecast. Each acts on every path, so the quantiles move with the central rates."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortbridge.arrays import Floats
from mortbridge.data.selection import require_labels, within
from mortbridge.errors import ArgumentError, require_choice, require_count, require_type
from mortbridge.projection.checking import check
from mortbridge.projection.forecast import Forecast
from mortbridge.projection.paths import Draw, Source
from mortbridge.results import Result
from mortbridge.results.labels import defined
from mortbridge.results.nesting import nest, unnest
from mortbridge.results.tolerances import Tolerance, models

Ages = tuple[int, int] | None


@dataclass(frozen=True)
class Cut:
    """Take `share` off a cause's rates (1 removes it), in equal steps over `years` years from `start`.

    `start` is by default the first projected year. A negative share raises the rates.
    """

    cause: str
    share: float = 1.0
    years: int = 1
    start: int | None = None
    ages: Ages = None

    def __post_init__(self) -> None:
        _require_causes("Cut", self.cause)
        _require_number("The share of a cut", self.share, -100, 1)
        _require_duration("The years of a cut", require_count("The years of a cut", self.years))

    def factor(self, since: Floats) -> Floats:
        return 1 - self.share * np.clip((since + 1) / self.years, 0, 1)


@dataclass(frozen=True)
class Fade:
    """Halve a cause's rates every `half_life` years. `start` is the first year that is lower."""

    cause: str
    half_life: float
    start: int | None = None
    ages: Ages = None

    def __post_init__(self) -> None:
        _require_causes("Fade", self.cause)
        _require_number("half_life", self.half_life, 1e-6, np.inf)
        _require_duration("half_life", self.half_life)

    def factor(self, since: Floats) -> Floats:
        return 0.5 ** (np.maximum(since + 1, 0) / self.half_life)


@dataclass(frozen=True)
class Shock:
    """Raise the rates of one cause, or of all, by the fraction `size` in one `year`."""

    year: int
    size: float
    cause: str | None = None
    ages: Ages = None

    def __post_init__(self) -> None:
        _require_number("The size of a shock", self.size, -1, 1000)

    @property
    def start(self) -> int:
        return self.year

    def factor(self, since: Floats) -> Floats:
        return 1 + self.size * (since == 0)


@dataclass(frozen=True)
class NewCause:
    """Add deaths under the name `cause`: the fraction `size` of the central all-cause rate in `start`.

    From then on they halve every `half_life` years, or stay level if that is `None`.
    """

    cause: str
    size: float
    half_life: float | None = None
    start: int | None = None
    ages: Ages = None

    def __post_init__(self) -> None:
        require_type("NewCause", self.cause, str, "a name")
        _require_number("The size of a new cause", self.size, 0, 1000)
        if self.half_life is not None:
            _require_number("half_life", self.half_life, 1e-6, np.inf)
            _require_duration("half_life", self.half_life)

    def factor(self, since: Floats) -> Floats:
        return self.size * (since >= 0) * 0.5 ** (np.maximum(since, 0) / (self.half_life or np.inf))


Change = Cut | Fade | Shock | NewCause


@dataclass(frozen=True)
class ChangedSource:
    """`factor` times the base's paths, plus `added`. New causes come last, and have only the added part."""

    base: Source
    factor: Floats
    added: Floats

    def draws(self, sizes: Iterable[int]) -> Iterator[Draw]:
        for draw in self.base.draws(sizes):
            yield Draw(self._changed(draw))

    def underlying(self) -> "ChangedSource":
        return ChangedSource(self.base.underlying(), self.factor, self.added)

    def _changed(self, draw: Draw) -> Callable[[int, slice], Floats]:
        def rates(year: int, ages: slice) -> Floats:
            base = draw.rates(year, ages)
            changed = np.repeat(self.added[:, ages, year, None], base.shape[-1], axis=-1)
            changed[: len(base)] += self.factor[: len(base), ages, year, None] * base
            return changed

        return rates


class Scenario(Forecast):
    """A forecast whose paths are `factor` times those of its `base`, plus `added`."""

    kind = "scenario"
    title = "Forecast under a scenario"

    @property
    def base(self) -> Forecast:
        """The forecast before the changes, without its quantiles."""
        return unnest(self, "base")

    def tolerances(self, other: Result) -> Mapping[str, Tolerance | None]:
        return {**super().tolerances(other), "added": models.PROJECTED}

    def sources(self) -> Callable[[tuple[int, ...]], Source]:
        base, factor, added = self.base.sources(), self["factor"].values, self["added"].values
        return lambda at: ChangedSource(base(at), factor, added[at])


def apply_changes(base: Forecast, changes: Sequence[Change], quantiles: bool = True) -> Scenario:
    """`base` with the changes made in order."""
    if len(changes) == 1 and isinstance(changes[0], list | tuple):
        changes = changes[0]
    for change in changes:
        require_type(
            "scenario", change, (Cut, Fade, Shock, NewCause), "mb.Cut, mb.Fade, mb.Shock or mb.NewCause"
        )
    new = [change.cause for change in changes if isinstance(change, NewCause)]
    causes = np.array(list(dict.fromkeys([*base["cause"].values, *new])), dtype=object)
    rate, years = base["rate"].reindex(cause=causes, fill_value=0.0), base["year"].values
    factor, added = np.ones(rate.shape[-3:]), np.zeros(rate.shape)
    for change in changes:
        start = years[0] if change.start is None else change.start
        require_choice(f"The first year of {change}", start, years.tolist())
        which = np.isin(
            causes, causes if change.cause is None else require_labels(rate, "cause", change.cause)
        )
        cells = (
            which[:, None] & within(rate["age"], (None, None) if change.ages is None else change.ages, "ages")
        )[..., None]
        profile = change.factor((years - start).astype(float))
        if isinstance(change, NewCause):
            added += np.where(cells, rate.sel(year=[start]).values.sum(-3, keepdims=True) * profile, 0.0)
        else:
            factor, added = (part * np.where(cells, profile, 1.0) for part in (factor, added))
    dataset = xr.Dataset(
        {
            "rate": rate.copy(data=rate.values * factor + added),
            "jump_off_rate": base["jump_off_rate"].reindex(cause=causes, fill_value=0.0),
            **base.jump_off_state(),
            "added": defined(rate.copy(data=added), "rate added to every path", "per person-year"),
        },
        attrs={"jump_off_year": base.jump_off_year},
    )
    dataset["factor"] = defined(
        xr.DataArray(factor, dims=rate.dims[-3:]), "multiplier of every path of the base"
    )
    options = {"paths": base.paths, "changes": [{"change": type(c).__name__, **asdict(c)} for c in changes]}
    notes = [f"Scenario: {change}." for change in changes]
    result = Scenario.derive(
        base,
        nest(dataset, "base", base.generator()),
        notes,
        options=options,
        seed=int(base.dataset.attrs["seed"]),
    )
    check(result, replaces=[base])
    return result.with_quantiles(base["quantile"].values) if quantiles else result


def _require_causes(change: str, cause: Any) -> None:
    if isinstance(cause, Real | Mapping):
        raise ArgumentError(f"{change} takes the name of a cause first, not {cause!r}.")


def _require_duration(name: str, years: float) -> None:
    if 1800 <= years <= 2500:
        raise ArgumentError(
            f"{name} is a length of time, such as 10, and {years:g} looks like a calendar year. Give the "
            "first year as start=, and the number of years here."
        )


def _require_number(name: str, value: Any, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        bounds = f"from {low:g} to {high:g}" if np.isfinite(high) else "above 0"
        raise ArgumentError(
            f"{name} must be a number {bounds}, not {value!r}. Shares are fractions: 0.1 is 10%."
        )
