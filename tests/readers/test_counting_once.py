"""Totals and nested causes are told by arithmetic, whatever they are called."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.data import grid
from tests.readers.files import deaths, hmd, noted, read_text, tidy, who, write


def table(dim, counts):
    """A table from each label's deaths along another dimension."""
    other = "age" if dim == "year" else "year"
    rows = [(label, j + 2000 * (other == "year"), n) for label in counts for j, n in enumerate(counts[label])]
    return pd.DataFrame(rows, columns=[dim, other, "deaths"])


def causes(**counts):
    return table("cause", {name: np.atleast_1d(n) for name, n in counts.items()})


A, B, C, D = np.random.default_rng(1).poisson([[300], [200], [90], [40]], (4, 12))


@pytest.mark.parametrize(
    ("dim", "labels"),
    [
        ("cause", ["Syöpä", "Sydän", "Yhteensä"]),
        ("region", ["North", "South", "Utopia"]),
        ("sex", ["1", "2", "0"]),
        ("sex", ["M", "F", "Kaikki"]),
        ("age", ["0-64", "65+", "Kaikki"]),
        ("age", [0, 65, 99]),
        ("year", [2018, 2019, 9999]),
    ],
)
def test_a_label_that_is_the_sum_of_the_others_is_their_total(dim, labels):
    data = mb.from_frame(table(dim, dict(zip(labels, (A, B, A + B), strict=True))))
    assert deaths(data) == (A + B).sum()
    assert noted(data, str(labels[2]), "sum of the other")


@pytest.mark.parametrize(
    "name",
    [
        *("Total, all causes of death [A00-Y89]", "Alle Todesursachen", "Toutes causes", "Todas las causas"),
        *("Tutte le cause", "Totaal alle doodsoorzaken"),
    ],
)
def test_a_total_is_told_by_its_name_in_one_cell(name):
    assert mb.from_frame(causes(**{name: 100}, Cancer=60, Heart=40)).causes == ["Cancer", "Heart"]


def test_a_total_is_found_among_counts_that_were_rounded_at_random():
    rounded = {name: 5 * ((n + np.random.default_rng(n).integers(0, 5, 12)) // 5) for name, n in
               {"a": A, "b": B, "c": C, "x": A + B + C}.items()}  # fmt: skip
    assert mb.from_frame(causes(**rounded)).causes == ["a", "b", "c"]


def test_a_sum_that_may_be_chance_is_kept_with_a_warning_that_the_user_can_settle():
    for frame in (causes(x=100, a=60, b=40), causes(x=3 * D, a=2 * D, b=D)):
        with pytest.warns(mb.MortbridgeWarning, match="total='x'"):
            assert mb.from_frame(frame).causes == ["x", "a", "b"]
        assert mb.from_frame(frame, total="x").causes == ["a", "b"]
        assert not noted(mb.from_frame(frame, total="none"), "twice")


@pytest.mark.parametrize("mean", [0.2, 3, 50, 1e6])
def test_independent_counts_are_no_total_even_where_their_means_add_up(mean):
    counts = np.random.default_rng(2).poisson(mean * np.array([[2], [1], [1]]), (3, 200))
    with warnings.catch_warnings():
        warnings.simplefilter("error", mb.MortbridgeWarning)
        assert deaths(mb.from_frame(causes(x=counts[0], a=counts[1], b=counts[2]))) == counts.sum()


def test_a_cause_that_is_called_all_is_no_total():
    assert deaths(mb.from_frame(causes(AML=60, ALL=20, CLL=30))) == 110
    assert deaths(mb.from_frame(causes(AML=10, ALL=80, CLL=30))) == 120


@pytest.mark.parametrize("order", ["a s b c d", "b a c s d", "s b c a d"])
def test_a_subtotal_counts_once_wherever_it_stands(order):
    counts = {"a": A, "b": B, "c": C, "d": D, "s": B + C}
    assert sorted(mb.from_frame(causes(**{name: counts[name] for name in order.split()})).causes) == list(
        "abcd"
    )


def test_a_total_shows_which_causes_lie_inside_others():
    data = mb.from_frame(causes(Total=A + B + D, a=A, inner=C, b=B, d=D))
    assert data.causes == ["a", "b", "d"]
    assert noted(data, "left out: inner")


def test_details_above_their_total_are_refused_with_the_culprit():
    frame = causes(Total=100, Cancer=60, Lung=50, Heart=40)
    with pytest.raises(mb.MortbridgeError, match=r"150 against 100.*omit='Lung'"):
        mb.from_frame(frame)
    with pytest.raises(mb.MortbridgeError, match="exceed"):
        mb.from_frame(frame, cause=["Cancer", "Lung"])
    assert deaths(mb.from_frame(frame, omit="Lung")) == 100
    assert deaths(mb.from_frame(frame, omit="total")) == 150


@pytest.mark.parametrize(
    "text",
    [
        "region,deaths\nTotal,100\nNorth,60\nCapital,30\nSouth,40\n",
        "age,deaths\nAll ages,90\n0-64,60\n65+,40\n",
        "year,cause,deaths\n2019,a,60\n2019,b,50\n2019,c,40\nTotal,,100\n",
        "cause,deaths\nCancer (C00-C97),10\nLung (C34),60\n",
        "age,deaths\n0-48,5\n49+,1\n50-59,40\n60+,50\n",
    ],
)
def test_an_excess_is_refused_in_any_dimension(tmp_path, text):
    with pytest.raises(mb.MortbridgeError, match=r"exceed|more deaths than"):
        read_text(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        'cause,deaths\nCancer [C00-C97],100\n"Kidney, except renal pelvis [C64]",40\n',
        "cause,deaths\nKrebs,100\ndarunter Niere,40\n",
        "code,cause,deaths\nC00-C97,Cancer,100\nC64,Kidney,40\n",
        "cause,deaths\nCancer (140-208),100\nKidney (189.0),40\n",
        "cause,unit,value\nAll causes,Deaths,100\nKidney,Deaths,40\n",
    ],
)
def test_an_inner_cause_counts_once_and_the_rest_is_kept(tmp_path, text):
    assert read_text(tmp_path, text)["deaths"].values.tolist() == [40, 60]


def test_a_cause_that_seems_to_lie_inside_another_is_warned_of():
    with pytest.warns(mb.MortbridgeWarning, match="'Lung cancer' inside 'Cancer'"):
        mb.from_frame(causes(**{"Cancer": A, "Lung cancer": C, "Heart": B}))


def test_a_death_where_nobody_was_counted_gets_half_a_year(tmp_path):
    people = hmd(
        "Population size (1-year)",
        [(y, age, n, n) for y in (2000, 2001) for age, n in ((109, 3), ("110+", 0))],
    )
    counts = hmd("Deaths (period 1x1)", [(2000, 109, 2, 1), (2000, "110+", 1, 0)])
    data = mb.read(write(tmp_path, counts, "d.txt"), write(tmp_path, people, "p.txt"))
    assert (deaths(data), data["exposure"].sel(age=110).values.ravel().tolist()) == (4, [0.5, 0])
    assert noted(data, "population is 0", "age=110")


def test_with_fill_missing_the_grid_is_that_of_the_exposure():
    counts = pd.DataFrame({"sex": "M", "year": 2019, "age": ["40-59", "60+"], "deaths": [10, 30]})
    people = tidy(("0-19", "20-39", "40-59", "60+"), (2019,), ("-",)).drop(columns=["cause", "deaths"])
    assert noted(mb.from_frame(counts, people), "0-19, 20-39", "fill_missing=0")
    filled = mb.from_frame(counts, people, fill_missing=0)["deaths"]
    assert filled.values.reshape(2, 4).tolist() == [[0, 0, 0, 0], [0, 0, 10, 30]]


def test_whos_own_age_format_merges_a_blank_into_the_group_before(tmp_path):
    rows = [
        ("4220,,,2021,104,A00,1,NS,09", {2: 1, 3: 2, 10: 4}),
        ("4220,,,2021,104,A01,1,NS,09", {2: 8, 10: 16}),
    ]
    data = read_text(tmp_path, who(rows))
    assert (data["age"].values.tolist(), data["deaths"].values.ravel().tolist()) == ([0, 20], [3, 4, 8, 16])


def test_a_grid_that_memory_cannot_hold_is_refused_in_words(monkeypatch):
    frame = pd.DataFrame({"region": range(2000), "cause": [f"c{j}" for j in range(2000)], "deaths": 1})
    monkeypatch.setattr(grid, "free_memory", lambda: 1e6)
    with pytest.raises(mb.MortbridgeError, match=r"2,000 region x 2,000 cause .*memory"):
        mb.from_frame(frame)

    def out_of_memory(*_):
        raise MemoryError

    monkeypatch.setattr("mortbridge.readers.assemble.merge", out_of_memory)
    with pytest.raises(mb.MortbridgeError, match="not enough memory"):
        mb.from_frame(frame)


def test_a_saved_result_that_is_not_data_points_to_load_in_a_new_process(tmp_path, example):
    mb.asdr(example).save(tmp_path / "rates.nc")
    command = [
        sys.executable,
        "-c",
        "import sys, mortbridge as mb; mb.read(sys.argv[1])",
        tmp_path / "rates.nc",
    ]
    assert "not data. Open it with mb.load" in subprocess.run(command, capture_output=True, text=True).stderr
    example.dataset.to_netcdf(tmp_path / "other.nc", engine="h5netcdf", group="data")
    with pytest.raises(mb.MortbridgeError, match="mortbridge did not save"):
        mb.read(tmp_path / "other.nc")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exposure": pd.Series([1])}, "exposure= takes"),
        ({"columns": {"deaths": ["a", "b"]}}, "columns="),
        ({"fill_missing": True}, "fill_missing"),
        ({"total": "Totl"}, "total='Totl'"),
        ({"omit": "Cancr"}, "omit .*'Cancer'"),
        ({"scale": 3}, "scale"),
        ({"sex": {"female": 1}}, "sex"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused_by_name(options, message):
    with pytest.raises(mb.MortbridgeError, match=message):
        mb.from_frame(tidy(), **options)
