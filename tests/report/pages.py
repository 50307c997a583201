"""Small data for reports, and a reader of the pages that they give."""

import base64
import io
import json
import zipfile
from functools import cache
from html.parser import HTMLParser

import pandas as pd

import mortbridge as mb

CAUSES = ["Cardiovascular", "Respiratory", "Dementia"]
#: Labels that a page, a spreadsheet, a figure or a template could take for something other than text.
ODD = [
    "=1+1",
    """</script><b>"$x$"</b> <!-- {{ 7 * 7 }} `NaN` &amp; 'é' \\""",
    "A_name_with_no_space_" * 5,
]


@cache
def small():
    """Both sexes of the example, with its coding break in 1999 and its break in trend in 2008."""
    data = mb.example().select(causes=CAUSES, years=(1992, 2015))
    data = data.group_ages([0, 20, 30, 40, 50, 60, 70, 80, 90])
    # These three stand for all the causes of death.
    dataset = data.dataset.copy()
    dataset.attrs = {name: value for name, value in dataset.attrs.items() if name != "some_causes"}
    return mb.MortalityData(dataset, data.notes)


def rows(sex="male"):
    """One sex of `small` as a tidy table."""
    return small().select(sex=sex).dataset.to_dataframe().reset_index().drop(columns=["width", "sex"])


class Page(HTMLParser):
    """The `text`, the `tags` with their attributes, the `figures` and the downloads of a written page."""

    def __init__(self, path):
        super().__init__()
        self.tags, self._text, self.figures = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._text).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.tags and self.tags[-1] == ("script", {"type": "application/json"}) and data.strip():
            self.figures.append(json.loads(data))
        if self.lasttag not in ("style", "script"):
            self._text.append(data)

    def having(self, wanted):
        return [attrs for tag, attrs in self.tags if tag == wanted]

    @property
    def downloads(self):
        """Each table by its name without the extension."""
        tables = {}
        for link in self.having("a"):
            if "download" in link:
                name, extension = link["download"].split(".")
                content = base64.b64decode(link["href"].split(",")[1])
                if extension == "zip":
                    content = zipfile.ZipFile(io.BytesIO(content)).read(f"{name}.csv")
                tables[name] = pd.read_csv(io.BytesIO(content))
        return tables


def without_figures(monkeypatch):
    from mortbridge.report import drawing, page

    monkeypatch.setattr(page, "drawing_of", lambda one: drawing.Drawing(one.title, one.caption, {}))
