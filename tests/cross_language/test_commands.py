import re

import numpy as np
import pytest

import mortbridge as mb
from mortbridge.backends import get_backend
from mortbridge.errors import BackendError
from mortbridge.report import write_report
from tests.cli.running import run, words
from tests.report.pages import Page, rows, small, without_figures
from tests.sources import shared

pytestmark = pytest.mark.r


@pytest.fixture
def file(tmp_path):
    """Two causes at four ages in twelve years."""
    table = rows().query("cause != 'Dementia' and 50 <= age <= 80 and 1994 <= year <= 2005")
    table.to_csv(tmp_path / "deaths.csv", index=False)
    return f"'{tmp_path / 'deaths.csv'}'"


def test_doctor_names_the_versions_of_r_and_its_packages():
    outcome = run("doctor")
    assert outcome.exit_code == 0
    assert f"gnm {get_backend('r').versions()['gnm']}" in outcome.stdout


def test_validate_passes_on_us_causes_for_both_sexes_at_all_ages():
    outcome = run(f"validate '{shared('data/us-11-causes.csv.gz')}'")
    assert outcome.exit_code == 0, outcome.output
    assert re.search(r"agree     Lee-Carter fit \(numerical, \d\d variables\)\nagree", outcome.stdout)
    text = words(outcome.stdout)
    assert "Heatmaps (numerical, 8 variables) on a subset: sex: female, male; 2 causes" in text
    assert "No revision within these years was named" in text
    assert "Not checked, since both backends share this code: - Reading the file" in text
    assert re.search(r"agree in (\d\d) of \1 checks; 1 skipped\.$", text)


def test_validate_checks_coding_breaks_and_stripes_at_the_named_years(file):
    outcome = run(f"validate {file} --coding-years 1999 --details")
    assert outcome.exit_code == 0, outcome.output
    assert "agree Stripes free of coding steps" in words(outcome.stdout)
    assert "tolerance" in outcome.stdout
    skipped = re.findall(r"^skipped +(.*)", outcome.stdout, re.MULTILINE)
    assert skipped == ["Breaks common to the populations", "Li-Lee fit and forecast"]


def test_validate_exits_1_if_r_is_slightly_off_or_stops(file, monkeypatch):
    fit, smooth = mb.fit, mb.smooth

    def slightly_off(data, model, backend, **options):
        made = fit(data, model, backend=backend, **options)
        if backend == "r" and model == "lc":
            made.dataset["rate"] *= 1.001
        return made

    def stops(data, backend, **options):
        if backend == "r":
            raise BackendError("mgcv gave up")
        return smooth(data, **options)

    monkeypatch.setattr(mb, "fit", slightly_off)
    monkeypatch.setattr(mb, "smooth", stops)
    outcome = run(f"validate {file}")
    assert outcome.exit_code == 1
    text = words(outcome.stdout)
    assert "DISAGREE Lee-Carter fit" in text
    assert "The results DISAGREE on rate" in text
    assert "DISAGREE Heatmaps R stopped: mgcv gave up" in text


def test_validate_does_not_pass_on_one_year_where_only_life_tables_and_rates_can_be_compared(tmp_path):
    rows().query("year == 2015").to_csv(tmp_path / "deaths.csv", index=False)
    outcome = run(f"validate '{tmp_path / 'deaths.csv'}'")
    assert outcome.exit_code == 2, outcome.output
    assert len(re.findall(r"^agree ", outcome.stdout, re.MULTILINE)) == 3
    assert "Python and R agree" not in outcome.stdout
    assert "No estimate of the two backends could be compared" in outcome.stderr
    assert "valued on a forecast, which needs two years" in words(outcome.stdout)


def test_validate_never_passes_with_nothing_compared(tmp_path):
    rows().assign(deaths=0).to_csv(tmp_path / "deaths.csv", index=False)
    outcome = run(f"validate '{tmp_path / 'deaths.csv'}'")
    assert outcome.exit_code == 2, outcome.output
    assert "Nothing could be compared" in outcome.stderr


def test_a_report_from_r_is_estimated_in_r_and_has_the_same_forecasts(tmp_path, monkeypatch):
    without_figures(monkeypatch)
    data = small().select(
        sex="male", ages=(60, 90), years=(2003, 2015), causes=["Cardiovascular", "Dementia"]
    )
    ours = Page(write_report(data, tmp_path / "python.html", paths=100).path)
    python = get_backend("python")
    for name in dir(python):
        if callable(getattr(python, name)) and hasattr(get_backend("r"), name) and name[0] != "_":
            monkeypatch.setattr(python, name, None)
    report = write_report(data, tmp_path / "r.html", paths=100, backend="r")
    theirs = Page(report.path)
    assert report.omitted == {}
    assert "Estimated in R" in theirs.text
    tables = [page.downloads["projected-life-expectancy"][["central", "lower"]] for page in (ours, theirs)]
    assert np.allclose(*tables, rtol=0, atol=1e-3)
