"""Inputs that are too large, or mangled, end in a MortbridgeError."""

import contextlib
import gzip
import io
import struct
import tracemalloc
import zipfile
from functools import cache

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortbridge as mb
from mortbridge.readers.opening import limits
from tests.readers import test_formats as layouts
from tests.readers.files import hmd, read_text, tidy, who, wonder, write


def peak_of_refusal(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(mb.MortbridgeError, match=message):
            mb.read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("members", [["deaths.csv"], ["[Content_Types].xml", "xl/workbook.xml"]])
def test_a_zip_or_workbook_that_unpacks_to_too_much_is_refused_unopened(tmp_path, members):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for member in members:
            with archive.open(member, "w") as stream:
                for _ in range(110 // len(members)):
                    stream.write(bytes(1_000_000))
    assert peak_of_refusal(tmp_path / "a.zip", "unpacks to more than") < 10e6


def test_a_zip_that_understates_its_size_takes_no_more(tmp_path):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("deaths.csv", bytes(50_000_000))
    content = buffer.getvalue().replace(struct.pack("<I", 50_000_000), struct.pack("<I", 100))
    assert peak_of_refusal(write(tmp_path, content), "damaged") < 5e6


def test_a_gzip_of_ten_gigabytes_is_refused_in_its_first_part(tmp_path):
    path = write(tmp_path, gzip.compress(bytes(10_000_000)) * 1000)
    assert peak_of_refusal(path, "unpacks to more than") < 120e6


def test_a_file_that_is_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    assert peak_of_refusal(tmp_path / "a.csv", "past the limit of 2 GB") < 1e6


def test_a_mistyped_year_is_named_before_a_grid_is_made(tmp_path):
    path = write(tmp_path, tidy().to_csv(index=False).replace("male,2001,5", "male,20190000,5"))
    assert peak_of_refusal(path, "year=20190000") < 10e6


def test_a_grid_of_too_many_cells_is_refused_before_it_is_made(tmp_path):
    rows = "".join(f"r{j},c{j},{j % 100},1\n" for j in range(3000))
    assert (
        peak_of_refusal(write(tmp_path, f"region,cause,age,deaths\n{rows}"), "3,000 region x 3,000 cause")
        < 20e6
    )


def test_a_stray_cell_in_the_far_corner_of_a_sheet_takes_no_memory(tmp_path):
    book = openpyxl.Workbook()
    for row in (["age", "deaths"], [0, 1]):
        book.active.append(row)
    book.active["XFD100000"] = "stray"
    book.save(tmp_path / "a.xlsx")
    assert peak_of_refusal(tmp_path / "a.xlsx", "Row 100000") < 50e6


@cache
def samples():
    table = tidy()
    book = io.BytesIO()
    table.to_excel(book, index=False)
    fine = dict.fromkeys(range(2, 26), 1)
    texts = {
        "tidy": table.to_csv(index=False),
        "wide": table.pivot(index=["sex", "year", "cause"], columns="age", values="deaths").to_csv(sep=";"),
        "hmd": hmd("Deaths (period 5x1)", layouts.hmd_rows([2000, 2001])),
        "hcd": "country,year,sex,list,agf,cause,total,d80,d85p,d85,d90p\n"
        + "".join(f"UTO,2000,{sex},short,2,{cause},4,1,3,1,2\n" for sex in (1, 3) for cause in range(3)),
        "wonder": wonder(layouts.GROUPS, [*layouts.ABSENCES, (layouts.YEAR, None, None, None, 15, 5000)]),
        "who": who([(f"4160,,,2020,104,{code},1,00,01", fine) for code in ("AAA", "C349")]),
        "gbd": layouts.gbd([(410, "Neoplasms", age, 1, 9) for age in ("<5", "5+")]).to_csv(index=False),
        "eurostat": "\n".join(line for line in layouts.eurostat_tsv().split("\n") if "TOT_IN" not in line),
        "sdmx": layouts.eurostat_sdmx(2),
    }
    packed = {
        "gzip": gzip.compress(texts["tidy"].encode()),
        "xlsx": book.getvalue(),
        "parquet": table.to_parquet(),
    }
    return {name: text.encode() for name, text in texts.items()} | packed


PIECES = [
    b"",
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b"-",
    b".",
    b"+",
    b"0",
    b"99999",
    b"Total",
    b"\x00",
    b"\xff",
    b" ",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 2, 5, 40, 10_000]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=3,
)


def mangled(content, edits):
    for place, length, piece in edits:
        start = int(place * len(content))
        content = content[:start] + piece + content[start + length :]
    return content


@pytest.mark.parametrize("name", [*samples(), "rds"])
@settings(max_examples=60)
@given(edits=EDITS)
def test_a_mangled_file_reads_or_raises_a_mortbridge_error(tmp_path, name, edits):
    if name == "rds":
        mb.from_frame(tidy()).to_rds(tmp_path / "a.rds")
    content = gzip.decompress((tmp_path / "a.rds").read_bytes()) if name == "rds" else samples()[name]
    with contextlib.suppress(mb.MortbridgeError):
        data = read_text(tmp_path, mangled(content, edits))
        assert not (data["deaths"] < 0).any()
        assert data.summary()


CELLS = st.sampled_from(
    [None, "", "Total", "unknown", "x", -1, 0, 1.5, 2001, "85+", True, [1], pd.Timestamp(0)]
)


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 23), st.integers(0, 5), CELLS), min_size=1, max_size=4))
def test_a_mangled_frame_reads_or_raises_a_mortbridge_error(edits):
    frame = tidy().astype(object)
    for row, column, cell in edits:
        frame.iat[row, column] = cell
    with contextlib.suppress(mb.MortbridgeError):
        assert mb.from_frame(frame).summary()
