"""Units and scales, wherever a table states them: in a column, a heading or a title."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortbridge.arrays import Floats
from mortbridge.data.words import mentions, pattern, words
from mortbridge.errors import ArgumentError, DataError
from mortbridge.readers.cells.labels import distinct, relabel
from mortbridge.readers.cells.vocabulary import key, role_of, stem
from mortbridge.readers.formats.measures import named_measure
from mortbridge.readers.request import NotDeathsError, Request
from mortbridge.readers.sheet import Sheet

#: The measure of a number that counts something, without saying what.
COUNT = "value"
#: The measure of rates, shares and all else that cannot be added up as deaths.
UNUSABLE = "unusable"
_FACTORS = (10, 100, 1000, 1_000_000)
_FILLERS = {"of", "in", "x", "de", "di", "en", "der"}
#: A remark below a table that gives its scale, unlike one that says "rounded to the nearest thousand".
_STATES_A_SCALE = re.compile(
    rf"magnitude|(^|_)units?(_|$)|^(in|en)_|(^|_)(in|en|x)_?"
    rf"({pattern('times 1000')}|{pattern('times 1000000')})(_|$)"
)
#: A column of units has no more labels than this.
_MOST_UNITS = 30


class Unit(NamedTuple):
    """What a number measures, and by how much it was divided."""

    measure: str
    factor: float = 1


def read_unit(text: str) -> Unit | None:
    """The unit in text such as `Number of deaths`, `thousands` or `Rate per 100,000`; None if it has none."""
    if is_relative(text):
        return Unit(UNUSABLE)
    factors = [factor for factor in _FACTORS if mentions(text, f"times {factor}")]
    if len(factors) > 1 or (factors and re.search(r"(\d\d|[2-9]|000)\W?000|000\W?000", text)):
        return Unit(UNUSABLE)
    factor = factors[0] if factors else 1
    if measure := named_measure(text):
        return Unit(measure, factor)
    said = re.sub(rf"(^|_){pattern(f'times {factor}')}(_|$)", "_", key(text)) if factors else key(text)
    rest = re.sub(rf"(?<![a-z]){pattern('count')}(?![a-z])", "", said).split("_")
    return Unit(COUNT, factor) if key(text) and set(rest) <= {"", *_FILLERS} else None


def is_relative(text: str) -> bool:
    """Whether text speaks of a rate or a share."""
    return mentions(text, "rate") or mentions(text, "share") or bool(re.search(r"[%\u2030]|/ ?10+\b", text))


def unit_columns(sheet: Sheet, names: list[str], values_named: bool) -> list[str]:
    """Those of `names` that say what each row's value is, by their name or by mixing counts and rates.

    Where the values are already named as deaths, only a column that says otherwise counts.
    """
    found = []
    for name in names:
        is_named = role_of(name) == "measure" or stem(name) in words("column unit")
        column = sheet.cells[name]
        if stem(name) in words("column scale"):
            found.append(name)
        elif is_named or (not pd.api.types.is_numeric_dtype(column) and _has_few_labels(column)):
            units = [read_unit(text) for text in distinct(relabel(column))[: 5 * _MOST_UNITS]]
            stated = {unit for unit in units if unit}
            differs = bool(stated - {Unit(COUNT), Unit("deaths")})
            # Under another name, one word is not enough: "Insured population" is no unit.
            counts = any(unit.measure == COUNT or unit.measure == "deaths" for unit in stated)
            mixes = differs and counts and (len(stated) > 1 or all(units))
            if mixes or (is_named and (differs or (bool(stated) and not values_named))):
                found.append(name)
    return found


def _has_few_labels(column: pd.Series) -> bool:
    sample = column.iloc[:: max(1, len(column) // 500)].astype(str).unique()
    return len(sample) <= _MOST_UNITS and any(read_unit(str(text)) for text in sample)


def row_units(sheet: Sheet, names: list[str], request: Request) -> tuple[pd.Series, Floats]:
    """Each row's measure and factor, from all the columns that state them."""
    measures = np.full(len(sheet.cells), COUNT, dtype=object)
    factors = np.ones(len(sheet.cells))
    usable = np.ones(len(sheet.cells), dtype=bool)
    unused: list[str] = []
    for name in names:
        column = relabel(sheet.cells[name])
        labels = column.cat.categories.tolist()
        codes = column.cat.codes.to_numpy()
        if stem(name) in words("column scale"):
            units = [_scale(sheet, name, text) for text in labels]
        else:
            units = [(read_unit(text) or Unit(UNUSABLE)) if text else Unit(COUNT) for text in labels]
            units = _one_kind_of_deaths(sheet, labels, units, request)
        if "" in labels and {unit.factor for text, unit in zip(labels, units, strict=True) if text} - {1}:
            row = column.index[(codes == labels.index("")).argmax()]
            raise DataError(
                f"Row {row} of {sheet.name} has no scale under {name!r}, as others have. Fill it in."
            )
        unused += [text for text, unit in zip(labels, units, strict=True) if unit.measure == UNUSABLE]
        stated = np.array([unit.measure for unit in units], dtype=object)[codes]
        usable &= stated != UNUSABLE
        measures = np.where(measures == COUNT, stated, measures)
        factor = np.array([unit.factor for unit in units], dtype=float)[codes]
        # Two columns may state one scale, as "Thousands" and "x 1,000" do.
        if ((factors != 1) & (factor != 1) & (factors != factor)).any():
            raise DataError(
                f"The columns {', '.join(names)} of {sheet.name} give different scales. Keep one."
            )
        factors = np.where(factor != 1, factor, factors)
    if not usable.any():
        raise NotDeathsError(f"{sheet.name} holds {', '.join(unused[:10])}, and neither deaths nor exposure.")
    if unused:
        request.notes.append(f"Rows of {sheet.name} that are not used: {', '.join(unused[:10])}.")
    return relabel(pd.Series(np.where(usable, measures, UNUSABLE), sheet.cells.index)), factors


def _one_kind_of_deaths(sheet: Sheet, labels: list[str], units: list[Unit], request: Request) -> list[Unit]:
    """Where a column has `Deaths` and `Infant deaths`, the user chooses."""
    kinds = [text for text, unit in zip(labels, units, strict=True) if unit.measure == "deaths"]
    if len({key(text) for text in kinds}) < 2 or request.for_exposure:
        return units
    [chosen] = request.choose("measure", kinds, sheet.name)
    others = set(kinds) - {chosen}
    return [Unit(UNUSABLE) if text in others else unit for text, unit in zip(labels, units, strict=True)]


def _scale(sheet: Sheet, name: str, text: str) -> Unit:
    if stem(name).startswith("unit_mult") and re.fullmatch(r"\d", text):
        return Unit(COUNT, 10 ** int(text))
    if re.fullmatch(r"10*|", text):
        return Unit(COUNT, int(text or 1))
    if (unit := read_unit(text)) is None:
        raise DataError(
            f"{sheet.name} has {text!r} under {name!r}, which is not a scale such as units or thousands. If "
            f"the column is no scale, give columns={{{name!r}: None}}."
        )
    return unit


def stated_scale(sheet: Sheet, measures: list[str], has_units: bool, request: Request) -> float:
    """The user's `scale=`. A title that speaks of thousands does not say of what, so it calls for one."""
    keyword = "exposure_scale" if request.for_exposure else "scale"
    chosen = request.take(keyword)
    if chosen is not None:
        if isinstance(chosen, bool) or not re.fullmatch(r"10*(\.0)?", str(chosen)):
            raise ArgumentError(f"{keyword} must be 1, 1000 or another power of ten, not {chosen!r}.")
        if float(chosen) != 1 and (len(measures) > 1 or has_units):
            raise ArgumentError(
                f"{keyword}= cannot say which numbers of {sheet.name} it is for. Convert them to counts."
            )
        return float(chosen)
    remarks = [text for text in sheet.below if _STATES_A_SCALE.search(key(text))]
    for text in () if has_units else (*sheet.above, *remarks):
        # "Per 100,000" is no scale, and neither is the 000 of a count.
        unscaled = re.sub(r"(?i)\b(per|pour|por|je|pro) \w+([ ,.]000)*|(\d\d|[2-9])([ ,.]000)+", "", text)
        if factor := next((factor for factor in _FACTORS[2:] if mentions(unscaled, f"times {factor}")), None):
            raise DataError(
                f"{sheet.name} says {text[:100]!r}. If its values are in such units, give "
                f"{keyword}={str(factor)!r}; if they are plain counts, {keyword}='1'."
            )
    return 1.0
