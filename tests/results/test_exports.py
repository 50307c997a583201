import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mortbridge as mb
from mortbridge.results import tables, workbook
from tests.readers.files import assert_same, tidy

CAUSES = ["=1+1", "<b>", "$x$", "-2", "@a", "'=b", "NA", "#N/A", 'Cœur, "grand"', "007"]


def awkward(open_age=True):
    frame = tidy(ages=(0, 1, 5, 15), causes=CAUSES)
    frame["deaths"] /= 3
    frame.loc[3, "deaths"] = np.nan
    data = mb.from_frame(frame, open_age=open_age)
    assert data.causes == CAUSES
    return data


@pytest.mark.parametrize("open_age", [True, False])
@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.xlsx", "a.rds"])
def test_exported_data_read_back(tmp_path, name, open_age):
    data = awkward(open_age)
    getattr(data, {"csv": "to_csv", "xlsx": "to_excel", "rds": "to_rds"}[name.split(".")[1]])(tmp_path / name)
    again = mb.read(tmp_path / name)
    assert_same(again, data)
    assert not again.simulated
    if "xlsx" not in name:  # a workbook keeps 16 digits
        xr.testing.assert_equal(again.dataset, data.dataset)


@pytest.mark.parametrize("method", ["to_csv", "to_excel", "to_rds"])
def test_simulated_data_still_say_so_when_read_back(tmp_path, example, method):
    getattr(example.select(sex="male", ages=(60, 61), years=(2000, 2001)), method)(tmp_path / "a")
    assert mb.read(tmp_path / "a").simulated


def test_no_field_of_a_csv_starts_a_formula(tmp_path):
    awkward().to_csv(tmp_path / "a.csv")
    assert not pd.read_csv(tmp_path / "a.csv", keep_default_na=False).cause.str.match(r"[=+\-@]").any()


@given(st.text("'=+-@a1\t", max_size=5))
def test_the_guard_against_formulas_is_undone_exactly(text):
    assert tables.unguard(tables.guard(text)) == text


def test_a_workbook_has_a_sheet_per_variable_and_keeps_text_as_text(tmp_path):
    data = awkward()
    data.to_excel(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["deaths", "exposure", "about"]
    cells = book["deaths"]["B"][1:]
    assert list(dict.fromkeys(cell.value for cell in cells)) == CAUSES
    assert {cell.data_type for cell in cells} == {"s"}
    about = [cell.value for row in book["about"] for cell in row]
    assert {"person-years", *data.notes} <= set(about)


def test_a_csv_of_several_variables_keeps_every_value_and_whole_labels(tmp_path):
    variables = {"kappa": ("year", [0.1, 1 / 3]), "beta": ("age", [-1e-300]), "converged": True, "npar": 7}
    mb.Result(xr.Dataset(variables, {"year": [2000, 2001], "age": [60]})).to_csv(tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv", dtype=str)
    assert list(map(float, table["value"])) == [0.1, 1 / 3, -1e-300, 1, 7]
    assert table["variable"].tolist() == ["kappa", "kappa", "beta", "converged", "npar"]
    assert table["year"].dropna().tolist() == ["2000", "2001"]


def test_a_variable_too_long_for_a_sheet_is_refused_and_the_old_file_stays(tmp_path):
    (tmp_path / "a.xlsx").write_text("old")
    with pytest.raises(mb.MortbridgeError, match="to_csv"):
        mb.Result(xr.Dataset({"x": ("path", np.zeros(workbook.MOST_ROWS + 1))})).to_excel(tmp_path / "a.xlsx")
    assert (tmp_path / "a.xlsx").read_text() == "old"


@pytest.mark.parametrize("method", ["to_csv", "to_excel", "to_rds"])
def test_a_folder_that_does_not_exist_is_named(tmp_path, method):
    with pytest.raises(mb.MortbridgeError, match="nowhere"):
        getattr(awkward(), method)(tmp_path / "nowhere" / "a")


def test_the_splice_figure_shows_causes_as_text():
    data = awkward().select(sex="male", causes=CAUSES[:3])
    figure = data.select(years=(2000, 2000)).splice(data, 2000).plot()
    figure.draw_without_rendering()
    assert [ax.get_title("left") for ax in figure.axes] == ["=1+1", "<b>", r"\$x\$"]
