"""Impossible data raise and name the cell; incomplete data are read with a note."""

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from tests.readers.files import noted, tidy

CELL = r"sex=female, (cause=Cancer, )?age=0, year=2000"


def changed(column, value, rows=(0,)):
    frame = tidy()
    frame.loc[list(rows), column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (changed("deaths", -1), f"Deaths cannot be -1, as at {CELL}"),
        (changed("deaths", np.inf), f"Deaths cannot be inf, as at {CELL}"),
        (changed("exposure", -5, (0, 1)), f"Exposure cannot be -5, as at {CELL}"),
        (changed("exposure", 5), f"Exposure differs between causes at {CELL}"),
        (changed("exposure", 0, (0, 1)), f"Exposure is 0 but deaths are 2408 at {CELL}"),
        (pd.concat([tidy(), tidy()[:1]]), f"duplicate rows for {CELL}"),
        (changed("year", 2091), "year=2091 is far"),
        (changed("year", 200), "year=200 is far"),
        (changed("age", -1), "'-1' under 'age'"),
        (changed("cause", None), "Row 0 .* nothing under 'cause'"),
    ],
)
def test_impossible_data_raise_and_name_the_cell(frame, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        mb.from_frame(frame)


@pytest.mark.parametrize("frame", [tidy()[1:], changed("deaths", np.nan)])
def test_a_missing_cell_is_nan_with_a_note_and_so_is_any_sum_over_it(frame):
    data = mb.from_frame(frame)
    assert noted(data, "1 missing cell", "Cancer (sex=female, age=0, year=2000)")
    for summed in (data, data.total(), data.group_ages([0])):
        assert int(summed["deaths"].isnull().sum()) == 1


def test_exposure_on_one_cause_serves_all_and_none_is_noted():
    assert not mb.from_frame(changed("exposure", np.nan))["exposure"].isnull().any()
    assert noted(mb.from_frame(changed("exposure", np.nan, (0, 1))), "Exposure: 1 missing")
    data = mb.from_frame(tidy().drop(columns="exposure"))
    assert noted(data, "no exposure")
    with pytest.raises(mb.MortbridgeError, match="needs exposure"):
        _ = data.rate


def test_years_keep_one_step_with_nan_in_the_gaps():
    data = mb.from_frame(tidy(years=(1990, 1995, 2005)))
    assert data["year"].values.tolist() == [1990, 1995, 2000, 2005]
    assert data["deaths"].sel(year=2000).isnull().all()
    assert noted(data, "step of 5")
    assert noted(data, "Missing years", "2000")


@pytest.mark.parametrize(
    ("ages", "lower", "widths", "missing"),
    [
        ((60, 61, 63, 64), [60, 61, 62, 63, 64], [1, 1, 1, 1, np.inf], [62]),
        ((0, 1, 5, 10, 20, 25), [0, 1, 5, 10, 15, 20, 25], [1, 4, 5, 5, 5, 5, np.inf], [15]),
        (("0-4", "15-19"), [0, 5, 15], [5, 10, 5], [5]),
        ((0, 1, 5, 15, 25), [0, 1, 5, 15, 25], [1, 4, 10, 10, np.inf], []),
        ((0, 15, 45, 65, 75), [0, 15, 45, 65, 75], [15, 30, 20, 10, np.inf], []),
        ((80, 85, "90+"), [80, 85, 90], [5, 5, np.inf], []),
    ],
)
def test_ages_are_contiguous_with_nan_in_the_gaps(ages, lower, widths, missing):
    data = mb.from_frame(tidy(ages=ages))
    assert (data["age"].values.tolist(), data["width"].values.tolist()) == (lower, widths)
    assert data["age"][data["deaths"].isnull().all(["sex", "cause", "year"])].values.tolist() == missing
    assert noted(data, "Missing ages") == bool(missing)


def test_a_bare_last_age_is_open_with_a_note_unless_it_is_closed():
    assert noted(mb.from_frame(tidy(ages=(60, 65))), "open, 65+")
    assert mb.from_frame(tidy(ages=(60, 65)), open_age=False)["width"].values.tolist() == [5, 5]


def test_exposure_in_thousands_is_noted():
    frame = tidy()
    assert noted(mb.from_frame(frame.assign(exposure=frame.exposure / 1000)), "exceed exposure")
