"""The user's own table, or an office's: long, or with any of its dimensions across the columns."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from mortbridge.cautions import warn
from mortbridge.data import icd
from mortbridge.data.selection import as_labels
from mortbridge.data.stated_codes import by_eurostat_names
from mortbridge.data.words import mentions
from mortbridge.errors import DataError
from mortbridge.readers.arithmetic.rows import find_totals, with_dashes_read
from mortbridge.readers.cells.labels import clean, distinct, is_total, relabel
from mortbridge.readers.cells.numbers import Numbers, dashes_in, read_numbers
from mortbridge.readers.cells.vocabulary import key, role_of
from mortbridge.readers.crosstab import blocks, contents, header, slices, units
from mortbridge.readers.crosstab.across import Column
from mortbridge.readers.crosstab.units import COUNT, UNUSABLE
from mortbridge.readers.formats import own_columns, own_rows
from mortbridge.readers.formats.covid import COVID, FIRST_COVID_YEAR, before_covid
from mortbridge.readers.formats.measures import counted_on, measure_of, named_measure
from mortbridge.readers.formats.own_columns import MEASURES, Layout
from mortbridge.readers.formats.own_labels import indented_under, read_labels, with_codes_beside
from mortbridge.readers.grid.nesting import by_labels, require_one_mention
from mortbridge.readers.request import NotDeathsError, Request, UnknownLayoutError
from mortbridge.readers.sheet import Sheet
from mortbridge.readers.table import Table, constant, drop_implied, lengthen_by, subset
from mortbridge.results.tables import SIMULATED

#: No death rate per person-year is as high as this; a rate per 1,000 soon is.
_HIGHEST_RATE = 10


def read(sheet: Sheet, request: Request) -> list[Table]:
    """Its deaths, exposure or rates."""
    sheet = blocks.with_block_titles(header.restacked(sheet, request))
    layout = own_columns.layout_of(sheet, request)
    columns = _value_columns(sheet, layout, request)
    simulated = SIMULATED in layout.others and clean(sheet.cells[SIMULATED].iloc[0]).lower() in ("1", "true")
    if simulated:
        layout.others.remove(SIMULATED)
    sheet = _rows_of_data(sheet, layout, [name for names in columns.values() for name in names], request)
    numbers = _numbers(sheet, columns, request)
    scale = units.stated_scale(sheet, list(columns), _states_a_scale(layout), request)
    texts, kept = _row_labels(sheet, layout, numbers.get("deaths") if not layout.wide else None, request)
    if not kept.all():
        sheet = sheet.where(kept)
        for measure, names in columns.items():
            numbers[measure] = subset({}, numbers[measure], np.tile(kept, len(names)))[1]

    tables: list[Table] = []
    totals: dict[tuple[str, str], bool] = {}
    labelled: dict[str, pd.Series] | None = None
    for measure in sorted(columns, key=lambda measure: measure not in ("deaths", COUNT)):
        for part in _parts(sheet, layout, measure, columns, texts, numbers[measure], request):
            if not tables:
                totals = find_totals(part.labels, part.numbers.values, request)
            if labelled is None or layout.wide or layout.units:
                labelled = read_labels(sheet, dict(part.labels), totals, request)
            values = part.numbers.values * scale if scale != 1 else part.numbers.values
            table = replace(part, labels=labelled, numbers=part.numbers._replace(values=values))
            tables.append(replace(table, scaled=table.scaled or scale != 1, simulated=simulated))
    for table in tables:
        _check(sheet, layout, table, request)
    return [_with_known_causes(table, request) for table in tables]


def _with_known_causes(table: Table, request: Request) -> Table:
    """The table with what its causes' names show: Eurostat's list, and COVID-19 before it had a code."""
    if table.measure != "deaths" or "cause" not in table.labels:
        return table
    causes = table.labels["cause"].cat.categories.tolist()
    if by_eurostat_names([cause for cause in causes if not icd.in_label(cause)]):
        request.notes.append("The causes bear the names of Eurostat's list, and are taken to have its codes.")
        table = replace(table, remainder=True)
    covid = [cause for cause in causes if cause.startswith(COVID)]
    if covid and "year" in table.labels and (rows := table.labels["cause"].isin(covid).to_numpy()).any():
        years = table.labels["year"]
        first = min(distinct(years[rows]))
        if min(distinct(years)) < FIRST_COVID_YEAR <= first:
            request.notes.append(f"{COVID} has no rows before {FIRST_COVID_YEAR}, and is 0 there.")
            table = replace(table, zeros=before_covid)
    return table


def _value_columns(sheet: Sheet, layout: Layout, request: Request) -> dict[str, list[str]]:
    """Each measure's columns; `value` for those whose measure is said elsewhere."""
    roles = layout.roles
    if "lx" in sheet.keys and key(roles.get("deaths")) in ("dx", "ndx") and not request.columns:
        raise NotDeathsError(
            f"{sheet.name} is a life table, whose dx are not counts of deaths. Give the counts."
        )
    columns: dict[str, list[str]] = {}
    for name, column in layout.wide.items():
        columns.setdefault("exposure" if column.measure == "population" else column.measure, []).append(name)
    columns |= {role: [roles[role]] for role in (*MEASURES, COUNT) if role in roles and role not in columns}
    if "deaths" in columns or (request.for_exposure and "exposure" in columns):
        spare = [measure for measure in ("rate", COUNT) if measure in columns]
        layout.others += [name for measure in spare for name in columns.pop(measure)]
    if "exposure" in columns and mentions(columns["exposure"][0], "population"):
        request.notes.append(f"The column {columns['exposure'][0]!r} is taken as person-years of exposure.")
    if columns and layout.dims:
        return columns
    names = [str(name) for name in sheet.cells.columns]
    shown = ", ".join(names if len(names) <= 12 else [*names[:12], "..."])
    if len(names) <= 3 and {"code", "label", "name"} & set(map(key, names)):
        raise NotDeathsError(f"{sheet.name} is a code list ({shown[:200]}), with no deaths.")
    lacking = "age, year or cause" if columns else "deaths"
    raise UnknownLayoutError(
        f"{sheet.name} has no column of {lacking} among: {shown[:300]}. Name its columns, as in "
        "columns={'deaths': ...} and columns={'year': ...}; or, if each column is one cause, give "
        "columns={'cause': 'across'}."
    )


def _rows_of_data(sheet: Sheet, layout: Layout, values: list[str], request: Request) -> Sheet:
    """The sheet without remarks and a row of units, and with a label in every row of a block."""
    sheet = header.without_closing_remarks(sheet, values)
    if sheet.below:
        request.notes.append(
            f"Text below the table in {sheet.name} is left out: {' '.join(sheet.below)[:200]}"
        )
    sheet = own_rows.without_units(sheet, layout, values, request)
    stated = [text for text in slices.stated_units(sheet).values() if units.read_unit(text)]
    for text in stated:
        layout.units.append(f"unit {text}")
        sheet = replace(sheet, cells=sheet.cells.assign(**{f"unit {text}": text}))
    names = list(sheet.cells.columns)
    placed = {*layout.roles.values(), *layout.populations.values(), *layout.units[: -len(stated) or None]}
    last = max((j for j, name in enumerate(names) if name in placed - {*values}), default=0)
    labels = [
        name for name in names[: last + 1] if name in placed - {*values} or _is_stub(name, names, values)
    ]
    return blocks.filled_down(sheet, labels, request.notes)


def _is_stub(name: str, names: list[str], values: list[str]) -> bool:
    return names.index(name) < min(map(names.index, values))


def _states_a_scale(layout: Layout) -> bool:
    return bool(layout.units) or any(column.factor != 1 for column in layout.wide.values())


def _numbers(sheet: Sheet, columns: dict[str, list[str]], request: Request) -> dict[str, Numbers]:
    """Each measure's values. They are read together, since one decimal mark holds for all."""
    read_all = read_numbers(
        sheet, [sheet.cells[name] for names in columns.values() for name in names], request
    )
    sizes = np.cumsum([len(names) * len(sheet.cells) for names in columns.values()])[:-1]
    return dict(zip(columns, map(Numbers, *(np.split(array, sizes) for array in read_all)), strict=True))


def _row_labels(
    sheet: Sheet, layout: Layout, deaths: Numbers | None, request: Request
) -> tuple[dict[str, pd.Series], np.ndarray]:
    """The cleaned text of each dimension that is not across, and which rows are kept."""
    named = {role: name for role, name in layout.roles.items() if role not in (*MEASURES, COUNT)}
    order = list(sheet.cells.columns)
    pairs = sorted((named | layout.populations).items(), key=lambda pair: order.index(pair[1]))
    texts = {dim: relabel(sheet.cells[name]) for dim, name in pairs}
    blocks.refuse_repeated_header(sheet, texts)
    if "cause" in texts:
        if mentions(named["cause"], "mention"):
            require_one_mention(sheet.name, named["cause"], distinct(texts["cause"]), request)
        texts["cause"] = with_codes_beside(sheet, texts["cause"], layout.others, request)
    is_sum = own_rows.sum_rows(texts, len(sheet.cells), bool(layout.units))
    texts = _with_populations(sheet, layout, texts, ~is_sum, request)
    kept = np.ones(len(sheet.cells), dtype=bool)
    if is_sum.any():
        request.notes.append(own_rows.note_on_sums(sheet, is_sum, deaths))
        # As totals, they are held against the details. Added exposures would check nothing.
        marked = None if request.for_exposure or is_sum.all() else own_rows.as_totals(texts, is_sum)
        kept = kept if marked else ~is_sum
        texts = marked or {dim: relabel(column[kept]) for dim, column in texts.items()}
    for dim, label in slices.sheet_labels(
        sheet, layout.places.get(slices.SHEET), layout.dims, request
    ).items():
        texts[dim] = constant(label, sheet.cells[kept] if is_sum.any() else sheet.cells)
    return texts, kept


def _with_populations(
    sheet: Sheet, layout: Layout, texts: dict[str, pd.Series], is_detail: np.ndarray, request: Request
) -> dict[str, pd.Series]:
    """`texts` with the unknown columns that prove to be populations, and without those that are not."""
    whole = is_detail.all()
    details = {dim: column if whole else column[is_detail] for dim, column in texts.items()}
    rows = sheet if whole else sheet.where(is_detail)
    if request.populations is None:
        drop_implied(details, list(layout.populations), request.notes)
    texts = {dim: column for dim, column in texts.items() if dim in details}
    if layout.others:
        details |= {name: relabel(rows.cells[name]) for name in layout.units}
    needed = own_columns.needed_populations(rows, details, layout.others, layout.dims, request)
    for name, column in needed.items():
        texts[own_columns.dimension_name(name)] = column if whole else relabel(sheet.cells[name])
        request.notes.append(f"The column {name!r} tells rows apart, and is taken as a population.")
    for name in [name for name in layout.others if key(name) in ("unit", "uom") and name not in needed]:
        unknown = [text for text in own_columns.labels_in(sheet, name) if text and not units.read_unit(text)]
        if unknown and COUNT in layout.roles:
            request.notes += warn([f"The unit {unknown[0]!r} is not known, and is taken as a plain count."])
    if ignored := [name for name in layout.others if name not in needed]:
        unused = f"Columns of {sheet.name} that are not used: {', '.join(ignored)}."
        request.notes.append(unused)
        request.advice.append(f"{unused} If one holds deaths, name it, as in columns={{'deaths': ...}}.")
    return texts


def _parts(
    sheet: Sheet,
    layout: Layout,
    measure: str,
    columns: dict[str, list[str]],
    texts: dict[str, pd.Series],
    numbers: Numbers,
    request: Request,
) -> list[Table]:
    """The values of one measure's columns in plain units, with their labels still as text.

    Where a column says that some rows are deaths and others exposure, there is a table for each.
    """
    names = columns[measure]
    rows = len(sheet.cells)
    across = [layout.wide.get(name, Column()) for name in names]
    if len(names) > 1 or across[0].labels:
        texts = lengthen_by(texts, [column.labels for column in across], rows)
    dashes = dashes_in([sheet.cells[name] for name in names], numbers)
    factors = np.array([[column.factor] for column in across], dtype=float)
    kinds: dict[str, np.ndarray | None] = {COUNT: None}
    if layout.units:
        stated, by_row = units.row_units(sheet, layout.units, request)
        if len(columns) > 1 and (by_row != 1).any():
            raise DataError(
                f"{sheet.name} gives a scale under {', '.join(layout.units)}, but not whether it is that of "
                f"{' or of '.join(columns)}. Convert them to plain counts."
            )
        factors = factors * by_row
        listed = [kind for kind in distinct(stated) if kind != UNUSABLE]
        kinds = {kind: np.tile((stated == kind).to_numpy(), len(names)) for kind in listed}
    scaled = bool((factors != 1).any())
    if scaled:
        numbers = numbers._replace(values=(numbers.values.reshape(len(names), -1) * factors).ravel().round(6))
        shown = ", ".join(f"{factor:,.0f}" for factor in np.unique(factors[factors != 1]))
        request.notes.append(f"Values in {sheet.name} are multiplied by {shown}, as its units say.")
    tables = []
    for kind, keep in sorted(kinds.items(), key=lambda item: item[0] not in ("deaths", COUNT)):
        labels, part = (texts, numbers) if keep is None else subset(texts, numbers, keep)
        if keep is not None:
            labels = {dim: relabel(column) for dim, column in labels.items() if distinct(column) != [""]}
        what = kind if kind != COUNT and len(columns) == 1 else measure
        what = _unnamed_measure(sheet, layout, names, request) if what == COUNT else what
        if what == "deaths" and (dashes.any() or "dash" in request.choices):
            named = {dim: relabel(column, _total_or_itself) for dim, column in labels.items()}
            here = dashes if keep is None else dashes[keep]
            part = part._replace(values=with_dashes_read(sheet.name, named, part.values, here, request))
        is_stock = what == "population" or (what == "exposure" and named_measure(names[0]) == "population")
        day = counted_on(sheet, request) if is_stock else ""
        tables.append(
            Table(
                sheet.name,
                what,
                labels,
                part,
                nesting=by_labels,
                published=False,
                scaled=scaled,
                counted_on=day,
                crossed=bool(sheet.headings or layout.units or any("cause" in c.labels for c in across)),
                indented=indented_under(sheet.cells[layout.roles["cause"]])
                if "cause" in layout.roles
                else {},
            )
        )
    return tables


def _total_or_itself(text: str) -> str:
    return "total" if is_total(text) else text


def _unnamed_measure(sheet: Sheet, layout: Layout, names: list[str], request: Request) -> str:
    has_exposure = "exposure" in layout.roles or any(
        column.measure in ("exposure", "population") for column in layout.wide.values()
    )
    measure = "deaths" if has_exposure else measure_of(sheet, request)
    is_share = any(mentions(title, "share") or "%" in title for title in (sheet.tab, *sheet.above))
    if (
        (measure == "rate" or is_share)
        and "measure" not in request.choices
        and not _says_counts(sheet, layout)
    ):
        raise NotDeathsError(
            f'{sheet.name} seems to hold rates or shares. If they are per person-year, give measure="rate" '
            'and exposure=; if they are counts, give measure="deaths".'
        )
    measure = (
        "deaths" if measure is None or (measure == "rate" and "measure" not in request.choices) else measure
    )
    shown = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    request.notes.append(f"The values under {shown} in {sheet.name} are taken as {measure}.")
    request.advice.append('That is judged by its title; measure="deaths" reads its values as they stand.')
    return measure


def _says_counts(sheet: Sheet, layout: Layout) -> bool:
    """Whether the table tells counts from rates itself, as one titled `Deaths and death rates` must."""
    relative = [name for name in layout.others if units.is_relative(name)]
    labels = [text for name in layout.units for text in own_columns.labels_in(sheet, name)]
    return bool(relative) or any(map(units.is_relative, labels))


def _warn_of_other_figures(sheet: Sheet, causes: list[str], request: Request) -> None:
    """Warn of rows such as `Population` or `Death rate` among the causes."""
    settled = as_labels(request.choices.get("omit", []), "omit")
    if request.choices.get("cause") is not None:
        return
    figures = [
        cause
        for cause in causes
        if (units.is_relative(cause) or mentions(cause, "population") or mentions(cause, "summary"))
        and not icd.in_label(cause)
        and cause not in settled
    ]
    if figures:
        request.notes += warn(
            [
                f"{'; '.join(figures)} in {sheet.name} may be no count of deaths, but is added to them as a "
                f"cause. Leave it out with omit={figures!r}, or name the causes with cause=."
            ]
        )


def _check(sheet: Sheet, layout: Layout, table: Table, request: Request) -> None:
    """Raise on rates that are not per person-year, and on a column that was wrongly taken for a cause."""
    if table.measure == "rate" and (table.numbers.values > _HIGHEST_RATE).any():
        raise DataError(f"The rates in {sheet.name} are too high to be per person-year. Convert them.")
    if table.measure == "deaths" and "cause" in table.labels:
        _warn_of_other_figures(sheet, table.labels["cause"].cat.categories.tolist(), request)
    across = [column.labels["cause"] for column in layout.wide.values() if "cause" in column.labels]
    if table.measure != "deaths" or not across or "cause" in layout.places.values():
        return
    request.notes.append(
        f"The headings of {sheet.name} are taken as causes: {'; '.join(dict.fromkeys(across))}."
    )
    deaths = pd.Series(table.numbers.values).groupby(table.labels["cause"].to_numpy(object)).sum()
    doubtful = [name for name in deaths.index if not contents.is_cause(name) and not mentions(name, "other")]
    captioned = any(
        role_of(text) == "cause"
        for stack in sheet.headings.values()
        for heading in stack
        for text in heading[1:]
    )
    # A total shows by itself whether the columns are its parts.
    if not doubtful or captioned or any(map(is_total, doubtful)):
        return
    largest = deaths.idxmax()
    way_out = "If all are causes, give columns={'cause': 'across'}."
    if largest in doubtful and not math.isclose(2 * deaths[largest], deaths.sum(), rel_tol=0.01):
        raise DataError(
            f"The column {largest!r} of {sheet.name} is larger than any cause beside it. {way_out} If it is "
            f"the exposure, give columns={{'exposure': {largest!r}}}."
        )
    request.notes += warn(
        [f"{'; '.join(doubtful)} may be no cause, but is added to the deaths; omit= leaves it out. {way_out}"]
    )
