"""Reading `period_model` and `cohort_model`: the time-series model that each index follows."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from mortbridge.errors import ArgumentError, require_choice, require_count, require_flag


@dataclass(frozen=True)
class Arima:
    """An ARIMA(p, d, q) model of a period or cohort index (Box and Jenkins, 1970), for `mb.forecast`.

    A plain `(p, d, q)` stands for this with its constant.

    Args:
        p: The order of the autoregression.
        d: How often the index is differenced: 0, 1 or 2.
        q: The order of the moving average.
        constant: Whether it has a mean, where d is 0, or a drift, where d is 1. With d of 2 there is neither.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(60, 89), years=(2000, 2019)).total()  # simulated
        >>> level = mb.Arima(0, 1, 0, constant=False)
        >>> future = mb.forecast(mb.fit(data, "apc", clip=3), 5, cohort_model=level, paths=10, seed=1)
        >>> future["cohort_drift"].item()
        0.0
    """

    p: int
    d: int
    q: int
    _: KW_ONLY
    constant: bool = True

    def __post_init__(self) -> None:
        for part in ("p", "d", "q"):
            require_count(f"{part} in an ARIMA order", getattr(self, part), least=0)
        if self.d > 2:
            raise ArgumentError(f"An ARIMA order (p, d, q) needs d of 0, 1 or 2, not {self.d}.")
        require_flag("constant", self.constant)


#: A name, or an order.
IndexModel = str | tuple[int, int, int] | Arima


class Rule(NamedTuple):
    """ARIMA for one index, or one VAR(1) on the steps of all of a cause's indices.

    Attributes:
        automatic: Whether the order is still to be chosen, for each index from its own values.
    """

    ar: int = 0
    differences: int = 1
    ma: int = 0
    constant: bool = True
    vector: bool = False
    automatic: bool = False

    @property
    def has_drift(self) -> bool:
        return self.constant and self.differences == 1

    def __str__(self) -> str:
        order = "VAR(1) of the steps" if self.vector else f"ARIMA({self.ar},{self.differences},{self.ma})"
        if not self.constant:
            return order
        return f"{order} with {'drift' if self.differences else 'a mean'}"


RANDOM_WALK = Rule()
#: The rules of one index, by name.
RULES = {"random-walk": RANDOM_WALK, "arima": Rule(ar=1), "ar1": Rule(ar=1), "auto": Rule(automatic=True)}
VECTOR = "var1"


def period_rules(period_model: Any, terms: int, default: str) -> tuple[Rule, ...]:
    """A rule for each period term: from one model for all, a list, or a mapping from the terms' numbers."""
    if (
        isinstance(period_model, str)
        and require_choice("period_model", period_model, [*RULES, VECTOR]) == VECTOR
    ):
        return (Rule(ar=1, vector=True),) * terms
    numbers = list(range(1, terms + 1))
    if isinstance(period_model, Mapping):
        for term in period_model:
            require_choice("A term in period_model", term, numbers)
        period_model = [period_model.get(term, default) for term in numbers]
    elif not _is_list(period_model) or _is_order(period_model):
        return (_rule("period_model", period_model),) * terms
    if len(period_model) != terms:
        raise ArgumentError(
            f"period_model lists {len(period_model)} model(s), and the fit has {terms} period term(s). Give "
            "one for each, or one name or order (p, d, q) for all."
        )
    return tuple(_rule("Each item of period_model", model) for model in period_model)


def cohort_rule(cohort_model: Any, has_cohorts: bool) -> Rule:
    """The rule of the cohort index: by default ARIMA(1,1,0) with drift."""
    if cohort_model is None:
        return RULES["arima"]
    if not has_cohorts:
        raise ArgumentError("cohort_model= is for a model with a cohort term, and this has none. Drop it.")
    return _rule("cohort_model", cohort_model)


def recorded(model: Any) -> Any:
    """`period_model` or `cohort_model` as the result's options keep it."""
    if isinstance(model, Arima):
        return repr(model)
    if isinstance(model, Mapping):
        return {str(term): recorded(each) for term, each in model.items()}
    return [recorded(each) for each in model] if _is_list(model) else model


def _rule(argument: str, model: Any) -> Rule:
    if isinstance(model, str):
        return RULES[require_choice(argument, model, RULES)]
    if _is_order(model) and len(model) == 3:
        model = Arima(*model)
    if not isinstance(model, Arima):
        raise ArgumentError(f"{argument} must be a name, an order (p, d, q) or an mb.Arima, not {model!r}.")
    return Rule(int(model.p), int(model.d), int(model.q), constant=bool(model.constant and model.d < 2))


def _is_list(model: Any) -> bool:
    return isinstance(model, tuple | list) or (isinstance(model, np.ndarray) and model.ndim > 0)


def _is_order(model: Any) -> bool:
    return _is_list(model) and not any(isinstance(part, str | Arima) or _is_list(part) for part in model)
