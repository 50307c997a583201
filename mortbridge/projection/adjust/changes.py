"""The what-if changes that a scenario is made of."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.errors import ArgumentError, require_count, require_type

Ages = tuple[int, int] | None


class Change(ABC):
    """A what-if change to a forecast's rates. Subclass it, as a dataclass, for a scenario of your own.

    Give it a `factor`, and any of the attributes below as fields. A saved scenario keeps the factors, so it
    opens without your class.

    Attributes:
        cause: The cause that it changes; `None` for all.
        start: The year from which `factor` counts; `None` for the first projected one.
        ages: `(low, high)`, both included; `None` for all.
        adds_a_cause: If true, `factor` is a share of the all-cause rate in `start`, added under `cause`.

    Examples:
        >>> from dataclasses import dataclass
        >>> @dataclass
        ... class Creep(mb.Change):
        ...     cause: str
        ...     yearly_rise: float
        ...     def factor(self, since):
        ...         return (1 + self.yearly_rise) ** np.maximum(since + 1, 0)
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> base = mb.forecast(mb.fit(data, "lc"), 2, paths=10)
        >>> worse = base.scenario(Creep("Dementia", 0.1))
        >>> (worse["rate"] / base["rate"]).sel(cause="Dementia", age=80).round(2).values.tolist()
        [1.1, 1.21]
    """

    adds_a_cause: ClassVar[bool] = False

    @abstractmethod
    def factor(self, since: Floats) -> Floats:
        """What multiplies the rates, for each number of years `since` the start: 0 in it, negative before."""


@dataclass(frozen=True)
class Cut(Change):
    """Take `share` off a cause's rates, in equal steps over `years` years from `start`.

    The other causes keep their rates, as independent competing risks do (Boumezoued et al., 2019).

    Args:
        cause: The cause to cut.
        share: The fraction to take off. 1 removes the cause, and a negative share raises its rates.
        years: How many years the cut takes to reach its full size.
        start: The first year that is lower; by default the first projected one.
        ages: `(low, high)`, both included; by default all.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> base = mb.forecast(mb.fit(data, "lc"), 4, paths=10, seed=1)
        >>> better = base.scenario(mb.Cut("Dementia", 0.4, years=2))
        >>> (better["rate"] / base["rate"]).sel(cause="Dementia", age=80).round(2).values.tolist()
        [0.8, 0.6, 0.6, 0.6]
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
class Fade(Change):
    """Halve a cause's rates every `half_life` years.

    Args:
        cause: The cause that fades.
        half_life: In years.
        start: The first year that is lower; by default the first projected one.
        ages: `(low, high)`, both included; by default all.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> base = mb.forecast(mb.fit(data, "lc"), 4, paths=10, seed=1)
        >>> faded = base.scenario(mb.Fade("Diabetes", half_life=2))
        >>> (faded["rate"] / base["rate"]).sel(cause="Diabetes", age=80).round(2).values.tolist()
        [0.71, 0.5, 0.35, 0.25]
    """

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
class Shock(Change):
    """Raise the rates of one cause, or of all, by the fraction `size` in one `year`.

    Args:
        year: The projected year of the shock. Later years are as they were.
        size: The rise, as a fraction: 0.15 is 15% more deaths.
        cause: The cause that is struck; by default all.
        ages: `(low, high)`, both included; by default all.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> base = mb.forecast(mb.fit(data, "lc"), 4, paths=10, seed=1)
        >>> struck = base.scenario(mb.Shock(2021, 0.15))
        >>> (struck["rate"] / base["rate"]).sel(cause="Other", age=80).round(2).values.tolist()
        [1.0, 1.15, 1.0, 1.0]
    """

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
        return np.where(since == 0, 1 + self.size, 1.0)


@dataclass(frozen=True)
class NewCause(Change):
    """Add deaths under a cause that the forecast does not have.

    Args:
        cause: Its name.
        size: Its rate in `start`, as a fraction of the central all-cause rate of that year at each age.
        half_life: The years in which its rate then halves; by default it stays level.
        start: Its first year; by default the first projected one.
        ages: `(low, high)`, both included; by default all.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> base = mb.forecast(mb.fit(data, "lc"), 4, paths=10, seed=1)
        >>> struck = base.scenario(mb.NewCause("Pandemic", 0.1, half_life=1))
        >>> added = struck["rate"].sel(cause="Pandemic") / base["rate"].sel(year=2020).sum("cause")
        >>> added.sel(age=80).round(4).values.tolist()
        [0.1, 0.05, 0.025, 0.0125]
    """

    adds_a_cause: ClassVar[bool] = True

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
        remaining = 0.5 ** (np.maximum(since, 0) / (self.half_life or np.inf))
        return np.where(since >= 0, self.size * remaining, 0.0)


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
