"""Labels that hold for a whole sheet: in its name, or in the rows above its header."""

import re
from collections.abc import Collection

from mortbridge.data.words import words
from mortbridge.readers.cells.age_labels import bare_age, spell_ages
from mortbridge.readers.cells.labels import clean, is_total
from mortbridge.readers.cells.vocabulary import POPULATIONS, key, role_of, stem
from mortbridge.readers.crosstab import contents
from mortbridge.readers.crosstab.across import split_heading
from mortbridge.readers.request import Request
from mortbridge.readers.sheet import Sheet

#: In `columns=`, the place of a dimension that the names of the sheets give.
SHEET = "sheet"


def settings(sheet: Sheet) -> dict[str, str]:
    """The pairs above the header, such as `Sex: Females`, in one cell or in two."""
    pairs = {}
    for row in list(sheet.top.values())[:-1]:
        filled = [text for cell in row if (text := clean(cell))]
        filled = filled[0].split(":", 1) if len(filled) == 1 else filled
        if len(filled) == 2 and filled[1].strip():
            pairs[filled[0].strip(" :")] = filled[1].strip()
    return pairs


def stated_units(sheet: Sheet) -> dict[str, str]:
    """Those of the `settings` that give a unit or a scale."""
    names = (*words("column unit"), *words("column scale"), *words("column measure"))
    return {name: text for name, text in settings(sheet).items() if stem(name) in names}


def sheet_labels(
    sheet: Sheet, tab_dim: str | None, taken: Collection[str], request: Request
) -> dict[str, str]:
    """The sheet's one label in each dimension that its rows and columns lack."""
    labels = {}
    for name, text in settings(sheet).items():
        dim = "cause" if re.search(r"\bICD", name) and not text[0].isdigit() else role_of(name)
        if dim in ("sex", "year", "age") and not is_total(text) and contents.dimension_of([text]) != dim:
            dim = dim if dim == "age" and contents.is_age(text) else None
        if dim in ("sex", "year", "age", "cause"):
            labels[dim] = _closed(text) if dim == "age" else text
        elif stem(name) in POPULATIONS and len(sheet.tabs) > 1:
            labels[stem(name)] = text
    labels = {dim: text for dim, text in labels.items() if dim not in taken}
    if labels:
        request.notes.append(f"The rows above the header of {sheet.name} give its {' and '.join(labels)}.")
    named = _in_tab(sheet, tab_dim, request)
    named = {dim: text for dim, text in named.items() if dim not in (*taken, *labels)}
    request.notes += [f"The name of each sheet is taken as its {dim}." for dim in named]
    sexes = {word for title in sheet.above for word in key(title).split("_") if len(word) > 3}
    sexes = {word for word in sexes if contents.is_sex(word)}
    if len(sheet.tabs) > 1 and len(sexes) == 1 and "sex" not in (*taken, *labels, *named):
        named["sex"] = sexes.pop()
        request.notes.append("The title of each sheet gives its sex.")
    return labels | named


def _closed(age: str) -> str:
    """A single age as a range, since the one age of a sheet would otherwise be its last, and so be open."""
    return age if bare_age(age) is None else f"{bare_age(age)}-{bare_age(age)}"


def _in_tab(sheet: Sheet, dim: str | None, request: Request) -> dict[str, str]:
    """The labels in the name of a sheet, such as `Males 2019`, read beside the names of the others."""
    if not sheet.tab:
        return {}
    ages = [tab for tab in sheet.tabs if contents.is_age(tab)]
    if dim == "age" or (dim is None and sheet.tab in ages and contents.dimension_of(ages) == "age"):
        return {"age": _closed(spell_ages(ages, request.open_age, request.notes).get(sheet.tab, sheet.tab))}
    if dim is not None:
        return {dim: sheet.tab}
    others = [_tab_parts(tab) for tab in sheet.tabs if tab != sheet.tab]
    parts = _tab_parts(sheet.tab)
    labels: dict[str, str] = {dim: parts[dim] for dim in ("sex", "year") if dim in parts}
    if "rest" in parts and not is_total(parts["rest"]):
        # "Table 1 (2021 revision)" is no year, unless the other sheets differ from it in just that.
        alike = [other for other in others if _without_digits(other) == _without_digits(parts)]
        labels = {dim: text for dim, text in labels.items() if any(o.get(dim, text) != text for o in alike)}
    causes = [other["rest"] for other in (parts, *others) if contents.is_cause(other.get("rest", ""))]
    if len(set(causes)) > 1 and "rest" in parts and (parts["rest"] in causes or is_total(parts["rest"])):
        labels |= {dim: parts[dim] for dim in ("sex", "year") if dim in parts} | {"cause": parts["rest"]}
    elif is_total(parts.get("rest", "")):
        dims = [dim for dim in ("sex", "year") if dim not in labels and any(dim in o for o in others)]
        if not dims and len(ages) > 1:
            labels["age"] = "Total"
        labels |= dict.fromkeys(dims, "Total")
    return labels


def _tab_parts(tab: str) -> dict[str, str]:
    if contents.is_cause(tab) and not re.search(r"\d{4}", tab):
        return {"rest": tab}
    return split_heading(tab)


def _without_digits(parts: dict[str, str]) -> str:
    return re.sub(r"\d+\w?", "", parts.get("rest", ""))
