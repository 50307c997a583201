import pytest

from tests.report.pages import rows, without_figures


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty working folder, but for six years of male deaths in deaths.csv."""
    monkeypatch.chdir(tmp_path)
    without_figures(monkeypatch)
    rows().query("year >= 2010").assign(sex="male").to_csv("deaths.csv", index=False)
    return tmp_path
