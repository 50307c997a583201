import pytest

import mortbridge as mb
from mortbridge.report import write_report
from tests.report.pages import CAUSES, ODD, rows, without_figures


@pytest.fixture(scope="session")
def drawn(tmp_path_factory):
    """One whole report, with every figure, on causes with odd names."""
    data = mb.from_frame(rows().replace(dict(zip(CAUSES, ODD, strict=True))), source="<i>deaths</i>.csv")
    path = tmp_path_factory.mktemp("report") / "report.html"
    return write_report(data, path, coding_years=[1999], targets=[mb.Target(ODD[0], 0.02)], paths=200)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """`write_report` to a new file, without the figures, which take most of its time."""
    without_figures(monkeypatch)
    return lambda data, **options: write_report(data, tmp_path / "report.html", **{"paths": 200} | options)
