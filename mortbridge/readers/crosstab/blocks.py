"""Labels that are written once for a block of rows: in its first row, or in a row of their own above it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortbridge.errors import DataError
from mortbridge.readers.cells.labels import clean, distinct, is_total, relabel
from mortbridge.readers.crosstab import contents
from mortbridge.readers.sheet import Sheet, is_empty

_DITTO = ("", '"', "''", "\N{DITTO MARK}", "\N{RIGHT DOUBLE QUOTATION MARK}")
_ROWS_LOOKED_AT = 300


def with_block_titles(sheet: Sheet) -> Sheet:
    """The sheet with a column for the labels that stand alone in a row, such as `Males` above its ages."""
    cells = sheet.cells
    filled = [j for j, cell in enumerate(cells.iloc[0]) if clean(cell)] if len(cells) > 2 else []
    if len(filled) != 1 or cells.shape[1] < 2:
        return _with_totals_as_titles(sheet)
    empty = np.array([is_empty(cells[name]) for name in cells.columns])
    column = relabel(cells.iloc[:, filled[0]]).to_numpy(object)
    alone = ((~empty).sum(0) == 1) & ~empty[filled[0]]
    kind = contents.dimension_of([column[0]]) or contents.dimension_of(set(column[alone]))
    if kind in ("sex", "year"):
        is_title = np.zeros(len(cells), dtype=bool)
        is_title[alone] = [is_total(text) or contents.dimension_of([text]) == kind for text in column[alone]]
        is_block = is_title[0] and contents.dimension_of(set(column[~alone])) != kind
    else:
        # Otherwise a label alone may only lack its values. It is a title if the rows beneath it repeat.
        is_title = alone
        beneath = relabel(cells.iloc[~alone, 0])
        is_block = alone.sum() > 1 and 2 * len(distinct(beneath)) <= len(beneath)
        is_block = is_block and not set(column[alone]) & set(column[~alone])
    if not is_block or is_title.all():
        return sheet
    titles = pd.Series(np.where(is_title, column, None), cells.index, object).ffill()
    name = f"unnamed titles {sum(str(name).startswith('unnamed titles') for name in cells.columns) + 1}"
    cells = pd.concat([titles.rename(name), cells], axis=1)[~is_title]
    inner = with_block_titles(replace(sheet, cells=cells.drop(columns=name)))
    return replace(inner, cells=pd.concat([cells.loc[inner.cells.index, [name]], inner.cells], axis=1))


def _with_totals_as_titles(sheet: Sheet) -> Sheet:
    """The same for a row such as `Males` that stands among the ages or causes, and has its block's totals."""
    first = sheet.cells.iloc[:, 0]
    if len(first) < 3:
        return sheet
    opening = clean(first.iloc[0])
    following = clean(first.iloc[1])
    if not (is_total(opening) or _is_a_sex_in_words(opening)) or not following or contents.is_sex(following):
        return sheet
    column = relabel(first)
    sexes = [text for text in distinct(column) if _is_a_sex_in_words(text)]
    inner = [text for text in distinct(column) if text and text not in sexes and not is_total(text)]
    if len(sexes) < 2 or len(inner) < 2:
        return sheet
    labels = column.to_numpy(object)
    is_title = column.isin(sexes).to_numpy() | ((labels == opening) & (np.roll(labels, -1) == following))
    titles = pd.Series(np.where(is_title, labels, None), first.index, object, "unnamed titles 1").ffill()
    cells = sheet.cells.assign(**{str(first.name): np.where(is_title, "Total", labels)})
    return replace(sheet, cells=pd.concat([titles, cells], axis=1))


def _is_a_sex_in_words(text: str) -> bool:
    return len(text) > 1 and contents.is_sex(text)


def filled_down(sheet: Sheet, names: list[str], notes: list[str]) -> Sheet:
    """The sheet with each label repeated down its block. `names` are the columns of labels, in their order.

    The last of them tells the rows of a block apart, and is never filled.
    """
    first_rows = sheet.cells.iloc[:_ROWS_LOOKED_AT]
    gappy = [name for name in names[:-1] if set(distinct(relabel(first_rows[name]))) & set(_DITTO)]
    if not gappy:
        return sheet
    texts = {name: relabel(sheet.cells[name]).to_numpy(object) for name in names}
    written = {name: ~np.isin(column, _DITTO) for name, column in texts.items()}
    starts = np.arange(len(sheet.cells)) == 0
    filled = {}
    for j, name in enumerate(names[:-1]):
        column = texts[name]
        has_inner = np.any([written[inner] for inner in names[j + 1 :]], axis=0)
        if name in gappy and _is_written_once(column, written[name], starts, has_inner):
            source = np.maximum.accumulate(np.where(written[name] | starts, np.arange(len(column)), 0))
            column = filled[name] = np.where(has_inner, column[source], column)
        starts = starts | np.append(True, column[1:] != column[:-1])
    if filled:
        notes.append(f"In {sheet.name}, a label under {', '.join(map(repr, filled))} holds until the next.")
    return replace(sheet, cells=sheet.cells.assign(**filled))


def _is_written_once(
    column: np.ndarray, written: np.ndarray, starts: np.ndarray, has_inner: np.ndarray
) -> bool:
    """Whether the gaps in a column are those of blocks, and not labels that someone forgot."""
    gaps = ~written & has_inner
    if not written[0] or gaps.sum() < 2 or 3 * gaps.sum() < has_inner.sum():
        return False
    rows = np.flatnonzero(written)
    return not ((column[rows[1:]] == column[rows[:-1]]) & ~starts[rows[1:]]).any()


def refuse_repeated_header(sheet: Sheet, texts: dict[str, pd.Series]) -> None:
    """Raise if a column of causes or populations has its own name among its labels: a second table starts."""
    for dim, column in texts.items():
        if dim not in ("age", "year") and column.name in column.cat.categories and len(distinct(column)) > 1:
            raise DataError(
                f"Row {column.index[(column == column.name).to_numpy().argmax()]} of {sheet.name} repeats "
                "the header, so another table starts there. Give each table a file or a sheet of its own."
            )
