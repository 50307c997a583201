import re
import subprocess
import sys

import numpy as np
import pytest

import mortbridge as mb
from mortbridge.report import embedding, write_report
from mortbridge.report.blocks import Table
from tests.report.pages import ODD, Page, rows, small


def test_a_whole_report_has_every_part_and_opens_with_its_summary_and_contents(drawn):
    page = Page(drawn.path)
    assert drawn.omitted == {}
    sections = [section["id"] for section in page.having("section")]
    assert sections[0] == "findings"
    assert page.text.index(drawn.summary[-1][-60:]) < page.text.index("Contents")
    assert all(finding[-60:] in page.text for finding in drawn.findings)
    targets = {link["href"][1:] for link in page.having("a") if link["href"].startswith("#")}
    assert targets == set(sections[1:])
    for title in ("Smooth improvement", "Improvement stripes", "Comparability ratios", "past and projected"):
        assert any(title in figure["title"] for figure in page.figures)
    assert len(page.figures) == len(page.having("figcaption"))
    assert all(figure["unit"] for figure in page.figures)
    assert not any("open" in fold for fold in page.having("details"))
    assert f"mortbridge {mb.__version__}" in page.text
    assert "paths: 200; seed: 1." in page.text


def test_the_page_carries_the_licence_of_its_chart_library(drawn):
    source = drawn.path.read_text(encoding="utf-8")
    assert "Chart.js v4.6.3" in source
    assert source.count("Permission is hereby granted") == 2


def test_the_text_names_no_variable_and_no_call(write):
    text = Page(write(small(), coding_years=[1999]).path).text.partition("The same data, options")[0]
    assert "Notes on this section" in text
    # An argument to pass is advice, and is written with its equals sign.
    assert re.findall(r"\b[a-z]+_[a-z_]+\b(?!=)|`|\bmb\.|\bNaN\b|\bsex=", text) == []


def test_odd_labels_stay_text_in_the_page_and_its_downloads(drawn):
    page = Page(drawn.path)
    assert not {"b", "i"} & {tag for tag, _ in page.tags}
    assert len(page.having("script")) == len(page.figures) + 2
    assert all(label in page.text for label in [*ODD, "<i>deaths</i>.csv"])
    with_causes = [table for table in page.downloads.values() if "cause" in table]
    assert len(with_causes) > 8
    for table in with_causes:
        assert set(table["cause"]) <= {"'=1+1", *ODD[1:], "All causes"}
    assert "'=1+1" in set(page.downloads["deaths-by-cause"]["cause"])


def test_a_long_table_is_cut_on_the_page_and_whole_in_its_file(example):
    frame = example.to_frame("deaths")
    download = embedding.download_of(Table(example, "All deaths", frame, {"cause": "", "deaths": ".0f"}))
    assert (download.name, download.length, len(download.rows)) == ("all-deaths.zip", 2 * 10 * 101 * 40, 24)


def test_the_same_arguments_give_the_same_page_and_another_seed_other_intervals(write):
    data = small().select(sex="male", years=(2010, 2015))
    first = write(data).path.read_bytes()
    again = write(data).path
    assert again.read_bytes() == first
    before = Page(again).downloads["projected-life-expectancy"]
    after = Page(write(data, seed=2).path).downloads["projected-life-expectancy"]
    assert np.array_equal(before["central"], after["central"])
    assert not np.array_equal(before["lower"], after["lower"])


def test_simulated_data_say_so_in_the_page_and_in_every_download(write):
    page = Page(write(small().select(years=(2013, 2015))).path)
    assert page.text.index("Simulated data.") < page.text.index("Life expectancy")
    assert all(table["simulated"].all() for table in page.downloads.values())


def test_a_long_list_of_places_is_whole_on_the_page_and_marked_to_be_cut_in_print(write):
    data = mb.from_frame(rows())
    note = "Thin: " + "; ".join(f"place {j}" for j in range(300)) + "."
    page = write(type(data)(data.dataset, [note])).path.read_text(encoding="utf-8")
    printed, rest = re.search('<li class="long">(Thin.*?)<span class="rest">(.*?)</span>', page).groups()
    assert printed + rest == note
    assert len(printed) < 500


def test_a_fault_is_never_passed_off_as_a_gap_and_leaves_the_old_page(tmp_path, monkeypatch):
    monkeypatch.setattr(mb, "asdr", lambda *arguments, **options: 1 / 0)
    path = tmp_path / "report.html"
    path.write_text("the old page")
    with pytest.raises(ZeroDivisionError):
        write_report(small(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["the old page"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": 0}, "horizon"),
        ({"paths": 10**9}, "paths up to"),
        ({"backend": "stata"}, "backend"),
        ({"standard": "mars"}, "standard"),
        ({"coding_years": "Atlantis"}, "Atlantis"),
        ({"shock_years": [2020]}, "1992-2015"),
        ({"targets": [mb.Target("Cardio", 0.01)]}, "Cardio"),
        ({"targets": [mb.Target("Dementia", 0.01, until=1990)]}, "until"),
        ({"targets": ["Dementia"]}, "mb.Target"),
        ({"targets": {"Dementia": 0.02}}, "targets"),
        ({"shock_years": {2010: 0.5}}, "shock_years gives 2010 the weight 0.5"),
        ({"shock_years": "2010-2012"}, "shock_years"),
        ({"shock_years": True}, "shock_years"),
        ({"coding_years": {1999: 1.4}}, "coding_years"),
        ({"closure": True}, "closure"),
        ({"jump_off": np.array([1.0, 2.0])}, "jump_off"),
        ({"horizon": "15"}, "horizon"),
        ({"command": ["mortbridge", "report"]}, "command"),
    ],
)
def test_a_wrong_choice_is_an_error_and_no_page(write, tmp_path, options, words):
    with pytest.raises(mb.MortbridgeError, match=words):
        write(mb.from_frame(rows()), **options)
    assert not list(tmp_path.iterdir())


def test_the_report_and_the_command_line_import_no_heavy_library():
    heavy = "{'matplotlib', 'jinja2', 'rpy2', 'pygam', 'statsmodels'}"
    code = f"import sys, mortbridge.report, mortbridge.cli; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
