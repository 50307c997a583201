"""What a table's rows show before their labels are read: which label is a total, and what a dash is."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from mortbridge.arrays import Bools, Floats
from mortbridge.data.grid import refuse_oversize
from mortbridge.data.selection import as_labels
from mortbridge.errors import require_choice
from mortbridge.readers.arithmetic import sums
from mortbridge.readers.cells.age_labels import read_age
from mortbridge.readers.cells.labels import TOTAL, distinct, is_total, read_label, read_sex, read_year
from mortbridge.readers.cells.vocabulary import key
from mortbridge.readers.request import Request
from mortbridge.readers.table import cell_numbers

#: As `total=`, says that only a label which plainly says so is a total.
NONE = "none"
_READERS: dict[str, Callable[[str], str]] = {"age": read_age, "year": read_year, "sex": read_sex}
#: Beside these, ALL is acute lymphoblastic leukaemia.
_LEUKAEMIAS = re.compile(r"^(aml|cll|cml)$|leuk|leuc", re.IGNORECASE)
#: A table with this many counts of 1 and no 0 has another sign for 0.
_ONES_WITHOUT_A_ZERO = 10


def find_totals(
    texts: Mapping[str, pd.Series], values: Floats, request: Request
) -> dict[tuple[str, str], bool]:
    """Whether a label is a total, by dimension and label, wherever its name alone would mislead."""
    chosen = request.take("total")
    declared = [] if chosen is None else [str(label) for label in as_labels(chosen)]
    verdicts = {}
    for dim, column in texts.items():
        labels = column.cat.categories.tolist()
        if dim == "width" or len(labels) < 2:
            continue
        for label in labels:
            if label.casefold() in map(str.casefold, declared):
                verdicts[dim, label] = True
                request.found.add(label.casefold())
            elif (
                dim not in _READERS
                and _may_be_a_name(label)
                and (declared == [NONE] or not _could_be_total(texts, values, dim, label))
            ):
                verdicts[dim, label] = False
                request.notes.append(
                    f"{label!r} is kept as a {dim}. If it is the total, give total={label!r}."
                )
        unread = [label for label in labels if (dim, label) not in verdicts and not _reads(dim, label)]
        unread = unread or _far_numbers(dim, [label for label in labels if (dim, label) not in verdicts])
        if len(unread) == 1 and declared != [NONE]:
            total, parts = _split(texts, values, dim, unread[0])
            if sums.evidence(total, parts, sums.rounding_base(parts)) >= sums.BEYOND_CHANCE:
                verdicts[dim, unread[0]] = True
                request.notes.append(
                    f"{unread[0]!r} is the sum of the other labels of {dim}, and is taken as their total."
                )
    return verdicts


def _may_be_a_name(label: str) -> bool:
    """Whether a word for a total, such as `ALL` or `Both`, could also be the name of one among several."""
    return (
        key(label).isalpha() and "tota" not in key(label) and "gesamt" not in key(label) and is_total(label)
    )


def _could_be_total(texts: Mapping[str, pd.Series], values: Floats, dim: str, label: str) -> bool:
    total, parts = _split(texts, values, dim, label)
    shared = ~np.isnan(total)
    others = np.nansum(parts[:, shared], 1)
    if label == "ALL" and any(_LEUKAEMIAS.search(other) for other in distinct(texts[dim])):
        return sums.evidence(total, parts) > 0
    return bool(np.nansum(total) >= 0.99 * others.max())


def _far_numbers(dim: str, labels: list[str]) -> list[str]:
    """An age or year that lies apart from the rest, as the codes 99 and 9999 for a total do."""
    numbers = sorted((label for label in labels if label.isdecimal()), key=int)
    if dim not in ("age", "year") or len(numbers) < 3:
        return []
    if int(numbers[-1]) >= 99 and int(numbers[-1]) - int(numbers[-2]) not in (1, 5, 10):
        return numbers[-1:]
    return numbers[:1] if dim == "year" and int(numbers[0]) == 0 else []


def _reads(dim: str, label: str) -> bool:
    try:
        _READERS.get(dim, read_label)(label)
    except ValueError:
        return False
    return True


def _by_label(texts: Mapping[str, pd.Series], values: Floats, dim: str) -> Floats:
    """The values with a row for each category of `dim`, and a column for each set of other labels."""
    others = [column for name, column in texts.items() if name not in (dim, "width")]
    cells, count = cell_numbers(others, len(values))
    labels = len(texts[dim].cat.categories)
    refuse_oversize({dim: labels, "other": count})
    matrix = np.full((labels, count), np.nan)
    matrix[texts[dim].cat.codes.to_numpy(), cells] = np.where(values >= 0, values, np.nan)
    return matrix


def _split(texts: Mapping[str, pd.Series], values: Floats, dim: str, label: str) -> tuple[Floats, Floats]:
    """The values of one label, and those of the other labels that are not totals."""
    matrix = _by_label(texts, values, dim)
    labels = texts[dim].cat.categories.tolist()
    others = [labels.index(other) for other in distinct(texts[dim]) if other != label and not is_total(other)]
    return matrix[labels.index(label)], matrix[others] if others else np.zeros((1, matrix.shape[1]))


def with_dashes_read(
    source: str, labels: Mapping[str, pd.Series], values: Floats, dashes: Bools, request: Request
) -> Floats:
    """The counts, with 0 for each dash if the user or the numbers say that a dash means none."""
    chosen = request.take("dash")
    if chosen is not None:
        require_choice("dash", chosen, ("zero", "missing"))
    if not dashes.any() or chosen == "missing":
        return values
    if chosen is None and "year" in labels:
        # A year of nothing but dashes was not reported.
        years = labels["year"].cat.codes.to_numpy()
        dashes = dashes & (np.bincount(years, ~np.isnan(values)) > 0)[years]
    filled = np.where(dashes, 0.0, values)
    if chosen == "zero":
        reason = "as dash= says"
    elif (values == 0).any():
        reason = ""
    elif (values == 1).sum() >= _ONES_WITHOUT_A_ZERO:
        reason = 'since it prints many counts of 1 and none of 0; dash="missing" keeps them missing'
    else:
        reason = "since its totals then add up" if _totals_agree(labels, filled, dashes) else ""
    if not reason:
        request.notes.append(f'A dash in {source} is taken as missing. If it means none, give dash="zero".')
        return values
    request.notes.append(f"The {dashes.sum():,} dashes in {source} are taken as 0, {reason}.")
    return filled


def _totals_agree(labels: Mapping[str, pd.Series], filled: Floats, dashes: Bools) -> bool:
    """Whether, in some dimension, the totals over dashes are met without them."""
    for dim, column in labels.items():
        if TOTAL not in distinct(column):
            continue
        row = column.cat.categories.tolist().index(TOTAL)
        counts = _by_label(labels, filled, dim)
        dashed = _by_label(labels, dashes.astype(float), dim) > 0
        judged = np.delete(dashed, row, 0).any(0) & (counts[row] > 0)
        gap = counts[row] - np.nansum(np.delete(counts, row, 0), 0)
        if judged.any() and not gap[judged].round(6).any():
            return True
    return False
