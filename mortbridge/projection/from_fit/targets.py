"""Expert targets: the drift that gives a cause a chosen improvement (Boumezoued et al., 2019)."""

import tomllib
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np
import scipy

from mortbridge.arrays import Floats
from mortbridge.errors import ArgumentError, DataError, require_type
from mortbridge.results.files import PathLike


@dataclass(frozen=True)
class Target:
    """An expert's view of one cause, which replaces its estimated drift (Boumezoued et al., 2019).

    A cause may have several, for bands of ages that do not overlap. Each band then gets a drift of its own,
    and any other age takes that of the nearest band.

    Args:
        cause: The cause.
        improvement: The yearly fall of its rate, as a fraction: 0.02 is 2% a year. Negative is a rise.
        ages: `(low, high)`, the ages whose rate is to fall so, weighted by the last year's exposures.
        until: The year in which the target is met, after which the estimated drift resumes; by default
            the last.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))  # simulated
        >>> target = mb.Target("Dementia", 0.02, ages=(80, 80))
        >>> future = mb.forecast(mb.fit(data, "lc"), 1, targets=[target], paths=10, seed=1)
        >>> ratio = future["rate"] / future["jump_off_rate"]
        >>> round(ratio.sel(cause="Dementia", age=80).item(), 4)
        0.98
    """

    cause: str
    improvement: float
    ages: tuple[int, int] | None = None
    until: int | None = None

    def __post_init__(self) -> None:
        require_type("Target", self.cause, str, "the name of one cause")
        if (
            isinstance(self.improvement, bool)
            or not isinstance(self.improvement, Real)
            or not -1 < self.improvement < 1
        ):
            raise ArgumentError(
                f"The improvement for {self.cause!r} is a fraction between -1 and 1, such as 0.02 for 2% a "
                f"year, not {self.improvement!r}."
            )
        if self.until is not None and (not isinstance(self.until, Real) or self.until % 1):
            raise ArgumentError(f"until for {self.cause!r} must be a year, not {self.until!r}.")


def read_targets(path: PathLike) -> list[Target]:
    """Targets from a TOML file with one `[[target]]` table each, whose keys are those of `Target`.

    Returns:
        A `Target` for each table, in the file's order, to pass to `mb.forecast` as `targets`.

    Examples:
        >>> with open("targets.toml", "w", encoding="utf-8") as file:
        ...     print("[[target]]", 'cause = "Dementia"', "improvement = 0.02", sep="\\n", file=file)
        >>> mb.read_targets("targets.toml")
        [Target(cause='Dementia', improvement=0.02, ages=None, until=None)]
    """
    layout = (
        'Write each as [[target]] with cause = "...", improvement = 0.02 and, if wanted, '
        "ages = [60, 89] and until = 2030."
    )
    try:
        tables = tomllib.loads(Path(path).expanduser().read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read the targets in {path} as UTF-8 TOML: {error}. {layout}") from error
    if set(tables) != {"target"} or not isinstance(tables["target"], list):
        raise DataError(f"{path} must hold only [[target]] tables, not {sorted(tables)}. {layout}")
    targets = []
    for number, table in enumerate(tables["target"], 1):
        try:
            lists = {key: tuple(value) for key, value in table.items() if isinstance(value, list)}
            targets.append(Target(**(table | lists)))
        except (TypeError, AttributeError, ArgumentError) as error:
            raise DataError(f"Target {number} in {path} is not valid: {error} {layout}") from error
    return targets


def solve_shift(target: Target, start: Floats, end: Floats, loading: Floats, years: int) -> float:
    """The shift of kappa in the target's year that meets it, and is nearest to no shift.

    `start` and `end` are the expected deaths by age at the jump-off and in that year, on fixed exposures.
    Some age with deaths must have a `loading`.
    """
    log_end = np.log(end[end > 0] / start.sum())
    loading = loading[end > 0]
    goal = years * np.log1p(-target.improvement)

    def log_ratio(shift: float) -> float:
        return float(scipy.special.logsumexp(log_end + loading * shift))

    def slope(shift: float) -> float:
        return float(scipy.special.softmax(log_end + loading * shift) @ loading)

    # The log ratio is convex, so it falls to one lowest point and rises without bound beyond.
    far = 1e4 / np.abs(loading).max()
    uphill = 1.0 if slope(0.0) >= 0 else -1.0
    if log_ratio(0.0) <= goal:
        return scipy.optimize.brentq(lambda shift: log_ratio(shift) - goal, 0.0, uphill * far, xtol=1e-14)
    lowest = -uphill * far
    if slope(lowest) * uphill < 0:
        lowest = scipy.optimize.brentq(slope, lowest, 0.0)
    if log_ratio(lowest) > goal:
        best = -np.expm1(log_ratio(lowest) / years)
        raise ArgumentError(
            f"No drift gives {target.cause!r} an improvement of {target.improvement:.2%} a year, since its "
            f"ages do not all move the same way. Any improvement up to {best:.2%} can be reached. Lower the "
            "target, narrow its ages, or use a scenario."
        )
    return scipy.optimize.brentq(lambda shift: log_ratio(shift) - goal, lowest, 0.0, xtol=1e-14)
