"""Small invented files for the readers' tests."""

import itertools

import numpy as np
import pandas as pd
import xarray as xr

import mortbridge as mb


def tidy(ages=(0, 1, 5), years=(2000, 2001), causes=("Cancer", "Cœur")):
    """A full table in which every count differs, and needs a separator of thousands."""
    cells = list(itertools.product(("female", "male"), years, ages, causes))
    frame = pd.DataFrame(cells, columns=["sex", "year", "age", "cause"])
    frame["deaths"] = 1200.5 + 7 * np.arange(len(frame))
    frame["exposure"] = 1234567.25 + np.arange(len(frame)) // len(causes)
    return frame


def write(folder, text, name="file.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


def read_text(folder, text, name="file.csv", **options):
    return mb.read(write(folder, text, name), **options)


def assert_same(data, expected):
    xr.testing.assert_allclose(data.dataset, expected.dataset, rtol=1e-14)


def noted(data, *words):
    """Whether one note has all of these words."""
    return any(all(word in note for word in words) for note in data.notes)


def deaths(data, **labels):
    """The sum of the known deaths at these labels."""
    return float(data["deaths"].sel(labels).sum())


def hmd(what, rows, country="Utopia"):
    """An HMD file from rows of year, age, female and male."""
    lines = [f"{country}, {what}, \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)", ""] * bool(
        what
    )
    lines.append("  Year          Age             Female            Male           Total")
    for year, age, female, male in rows:
        total = "." if "." in (female, male) else female + male
        lines.append(f"  {year:<6}{age:>10}{female:>20}{male:>16}{total:>16}")
    return "\n".join(lines) + "\n"


def wonder(groups, rows, filters=(), zeros=True, suppressed=True, messages=(), separator="\t"):
    """A WONDER export. A row is a (label, code) pair or None for each group, then deaths and population."""
    header = ["Notes", *(name for group in groups for name in (group, f"{group} Code"))]
    lines = [[f'"{name}"' for name in header] + ["Deaths", "Population", "Crude Rate"]]
    for *pairs, count, population in rows:
        fields = [f'"{text}"' if text else "" for pair in pairs for text in pair or ("", "")]
        lines.append(['"Total"' * (None in pairs), *fields, str(count), str(population), "Unreliable"])
    footer = ["---", "Dataset: Underlying Cause of Death, 1999-2020", "Query Parameters:", *filters]
    footer += [
        f"Group By: {'; '.join(groups)}",
        f"Show Zero Values: {zeros}",
        f"Show Suppressed: {suppressed}",
    ]
    footer += ["---", *messages]
    return "\r\n".join([*map(separator.join, lines), *(f'"{line}"' for line in footer)]) + "\r\n"


def who(rows, prefix="Deaths"):
    """A WHO file from rows of their first fields and {column: count}; column 1 is their sum unless given."""
    first = "Year,List,Cause,Sex,Frmat,IM_Frmat" if prefix == "Deaths" else "Year,Sex,Frmat"
    lines = [f"Country,Admin1,SubDiv,{first}," + ",".join(f"{prefix}{j}" for j in range(1, 27))]
    for fields, counts in rows:
        counts = {1: sum(counts.values())} | counts
        lines.append(f"{fields}," + ",".join(str(counts.get(j, "")) for j in range(1, 27)))
    return "\r\n".join(lines) + "\r\n"
