"""How closely two estimates of one quantity must agree, and why. One module per family of results."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    """Two values agree where their gap is at most `absolute + relative * size`.

    Attributes:
        reason: Why the gap is allowed, shown by `compare`.
        absolute: In the variable's units.
        relative: A share of the larger of the two values, or of `scale` where that is given.
        scale: The variable that sets the size, such as a standard error. The larger of the two counts.
        share: The least share of cells that must agree.
        statistical: Whether the two sides use different estimators, and so agree only statistically.
    """

    reason: str
    absolute: float = 0.0
    relative: float = 0.0
    scale: str | None = None
    share: float = 1.0
    statistical: bool = False


ROUNDING = Tolerance("nothing but rounding may differ", absolute=1e-12, relative=1e-9)
