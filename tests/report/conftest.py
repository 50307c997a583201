import pytest

import mortbridge as mb
from mortbridge.report import page, write_report
from tests.report.pages import CAUSES, ODD, small


@pytest.fixture(scope="session")
def odd_data():
    """Both sexes, on causes with odd names."""
    table = small().dataset.to_dataframe().reset_index().drop(columns="width")
    return mb.from_frame(table.replace(dict(zip(CAUSES, ODD, strict=True))), source="<i>deaths</i>.csv")


@pytest.fixture(scope="session")
def drawn(odd_data, tmp_path_factory):
    """One whole report."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    return write_report(odd_data, path, coding_years=[1999], targets=[mb.Target(ODD[0], 0.02)], paths=200)


@pytest.fixture
def write(tmp_path):
    """`write_report` to a new file."""
    return lambda data, **options: write_report(data, tmp_path / "report.html", **{"paths": 200} | options)


@pytest.fixture
def write_part(write, monkeypatch):
    """`write`, with only the sections whose keys are given."""
    outlines = page.OUTLINES

    def written(keys, data, **options):
        monkeypatch.setattr(page, "OUTLINES", [one for one in outlines if one.key in keys.split()])
        return write(data, **options)

    return written
