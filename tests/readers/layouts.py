"""Known deaths, written as an office might: in a random layout, language and kind of file."""

import csv
import itertools
from dataclasses import dataclass

import numpy as np
import openpyxl

DIMS = ("sex", "cause", "age", "year")
#: For each language: the names of the columns, the sexes, three causes, and the patterns of age groups.
LANGUAGES = {
    "en": (
        ("Sex", "Cause of death", "Age group", "Year", "Deaths", "Total"),
        ("Females", "Males"),
        ("Cancer", "Heart disease", "Road injuries"),
        ("Under {end}", "{low} to {high} years", "{low} years and over"),
    ),
    "de": (
        ("Geschlecht", "Todesursache", "Altersgruppen", "Jahr", "Gestorbene", "Insgesamt"),
        ("weiblich", "männlich"),
        ("Neubildungen", "Krankheiten des Kreislaufsystems", "Unfälle"),
        ("unter {end} Jahren", "{low} bis unter {end} Jahre", "{low} Jahre und älter"),
    ),
    "fr": (
        ("Sexe", "Cause de décès", "Groupe d'âge", "Année", "Décès", "Ensemble"),
        ("Femmes", "Hommes"),
        ("Tumeurs", "Maladies de l'appareil circulatoire", "Chutes"),
        ("Moins de {end} ans", "{low} à {high} ans", "{low} ans ou plus"),
    ),
    "es": (
        ("Sexo", "Causa de muerte", "Edad", "Periodo", "Defunciones", "Total"),
        ("Mujeres", "Hombres"),
        ("Tumores", "Enfermedades del corazón", "Accidentes"),
        ("Menos de {end} años", "De {low} a {high} años", "{low} y más años"),
    ),
    "it": (
        ("Sesso", "Causa di morte", "Classe di età", "Anno", "Decessi", "Totale"),
        ("Femmine", "Maschi"),
        ("Tumori", "Malattie del cuore", "Incidenti"),
        ("fino a {high} anni", "{low}-{high} anni", "{low} anni e più"),
    ),
    "nl": (
        ("Geslacht", "Doodsoorzaak", "Leeftijd", "Perioden", "Overledenen", "Totaal"),
        ("Vrouwen", "Mannen"),
        ("Kanker", "Hartziekten", "Ongevallen"),
        ("Jonger dan {end} jaar", "{low} tot {end} jaar", "{low} jaar of ouder"),
    ),
}


@dataclass
class Written:
    """A file, and the deaths in it by sex, cause, age and year."""

    path: object
    deaths: np.ndarray
    causes: list
    ages: list
    years: list
    #: The choices that made it, to show when a test fails.
    how: dict


def write_random(folder, seed):
    rng = np.random.default_rng(seed)
    names, sexes, causes, patterns = LANGUAGES[rng.choice(list(LANGUAGES))]
    name_of = dict(zip((*DIMS, "deaths", "total"), names, strict=True))
    ages = [[0, 15, 65], [0, 5, 40, 60, 85], [60, 61, 62, 63]][rng.integers(3)]
    years = list(range(2015, 2015 + rng.integers(2, 5)))
    labels = {"sex": sexes, "cause": causes, "age": _age_labels(ages, patterns), "year": years}
    deaths = rng.integers(0, rng.choice([30, 900, 2200, 50_000]), [len(labels[dim]) for dim in DIMS])

    order = [str(dim) for dim in rng.permutation(DIMS)]
    sheets = order[: int(rng.random() < 0.25)]
    across = order[len(sheets) :][: rng.integers(0, 4 - len(sheets))]
    how = {"sheets": sheets, "across": across, "down": order[len(sheets) + len(across) :]}
    how |= {way: rng.random() < 0.5 for way in ("merged", "ditto", "title", "footer", "xlsx", "setting")}
    how |= {way: rng.random() < 0.2 for way in ("captions", "nameless", "blocks", "joined", "units", "odd")}
    how["names"] = rng.choice(["first", "last", "own"])
    how["totals"] = [dim for dim in DIMS if rng.random() < 0.25]

    counts, shown = deaths, {dim: list(listed) for dim, listed in labels.items()}
    for dim in how["totals"]:
        axis, first = DIMS.index(dim), rng.random() < 0.5
        total = counts.sum(axis, keepdims=True)
        word = "Yhteensä" if how["odd"] and dim == how["totals"][0] else name_of["total"]
        counts = np.concatenate([total, counts] if first else [counts, total], axis)
        shown[dim].insert(0 if first else len(shown[dim]), word)

    tabs = {}
    for fixed in _cells(sheets, shown):
        rows = _table(counts, shown, name_of, fixed, how)
        label = next((shown[dim][j] for dim, j in fixed.items()), "Data")
        by_setting = bool(fixed) and (how["setting"] or len(str(label)) > 30)
        above = [[name_of[sheets[0]], label], []] if by_setting else []
        above = [[f"{name_of['deaths']}, Utopia (invented)"], [], *above] if how["title"] else above
        below = [[], ["Source: invented, 2024"]] if how["footer"] else []
        tabs[f"Sheet {len(tabs) + 1}" if by_setting else str(label)] = above + rows + below
    path = _save(folder, tabs, bool(sheets) or how["xlsx"], rng.choice(list(",;\t")))
    return Written(path, deaths, list(causes), ages, years, how)


def _age_labels(ages, patterns):
    first, middle, last = patterns
    closed = [
        (first if low == 0 else middle).format(low=low, high=end - 1, end=end) if end > low + 1 else low
        for low, end in itertools.pairwise(ages)
    ]
    return [*closed, last.format(low=ages[-1])]


def _cells(dims, shown):
    positions = itertools.product(*(range(len(shown[dim])) for dim in dims))
    return [dict(zip(dims, position, strict=True)) for position in positions]


def _once(cells, shown, dims):
    """Each cell's labels, with those left out that have not changed; the last is always written."""
    before = {}
    for cell in cells:
        changed = [any(before.get(d) != cell[d] for d in dims[: k + 1]) for k in range(len(dims))]
        yield [shown[dim][cell[dim]] if new else "" for dim, new in zip(dims, changed, strict=True)]
        before = cell


def _table(counts, shown, name_of, fixed, how):
    across, down = how["across"], how["down"]
    columns, cells = _cells(across, shown), _cells(down, shown)
    stubs = [[shown[dim][j] for dim, j in cell.items()] for cell in cells]
    stubs = list(_once(cells, shown, down)) if how["ditto"] else stubs
    names = ["" if how["nameless"] and across else name_of[dim] for dim in down]
    titled = how["blocks"] and len(down) > 1
    rows = []
    for cell, stub in zip(cells, stubs, strict=True):
        values = [int(counts[tuple((fixed | cell | column)[dim] for dim in DIMS)]) for column in columns]
        if titled and not any(cell[dim] for dim in down[1:]):
            rows.append([shown[down[0]][cell[down[0]]]])
        stub = stub[1:] if titled else stub
        if how["units"]:
            rows.append([*stub, "Number", *values])
            stub = [""] * len(stub) if how["ditto"] else stub
            rows.append([*stub, "Rate per 100,000", *(value / 4 for value in values)])
        else:
            rows.append([*stub, *values])
    names = (names[1:] if titled else names) + (["Unit"] if how["units"] else [])
    if not across:
        return [[*names, name_of["deaths"]], *rows]
    stacks = [[shown[dim][j] for dim, j in column.items()] for column in columns]
    if how["joined"]:
        return [[*names, *(" ".join(map(str, stack)) for stack in stacks)], *rows]
    stacks = list(_once(columns, shown, across)) if how["merged"] else stacks
    header = []
    for dim, level in zip(across, zip(*stacks, strict=True), strict=True):
        if how["captions"]:
            header.append([""] * len(names) + [name_of[dim]] * len(level))
        header.append([""] * len(names) + list(level))
    if how["names"] == "own":
        return [*header, names, *rows] if any(names) else header + rows
    header[0 if how["names"] == "first" else -1][: len(names)] = names
    return header + rows


def _save(folder, tabs, as_workbook, separator):
    if as_workbook:
        book = openpyxl.Workbook(write_only=True)
        for title, rows in tabs.items():
            tab = book.create_sheet(title)
            for row in rows:
                tab.append([None if cell == "" else cell for cell in row])
        book.save(folder / "table.xlsx")
        return folder / "table.xlsx"
    [rows] = tabs.values()
    width = max(map(len, rows))
    with (folder / "table.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    return folder / "table.csv"


def is_read_back(data, written):
    """Whether `data` hold the written deaths, each in its own cell."""
    found = data["deaths"]
    if set(found.dims) != set(DIMS) or sorted(data.causes) != sorted(written.causes):
        return False
    found = found.transpose(*DIMS).sel(cause=written.causes)
    axes = [found[dim].values.tolist() for dim in ("sex", "age", "year")]
    return axes == [["female", "male"], written.ages, written.years] and np.array_equal(found, written.deaths)
