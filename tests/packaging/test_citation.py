"""The citation file credits the five papers as they name themselves."""

from pathlib import Path

import yaml

from tests.sources import shared

CITATION = yaml.safe_load((Path(__file__).resolve().parents[2] / "CITATION.cff").read_text(encoding="utf-8"))


def test_each_paper_is_cited_with_the_title_and_authors_on_its_first_page():
    papers = {path.stem: path for path in shared("papers").glob("*.txt")}
    for reference in CITATION["references"]:
        authors = reference["authors"]
        paper = papers.pop(f"{authors[0]['family-names'].lower()}-{reference['year']}")
        front = paper.read_text(encoding="utf-8")[:2500].replace(".", "")
        assert reference["title"].replace(".", "") in front
        for author in authors:
            name = " ".join(filter(None, map(author.get, ("given-names", "name-particle", "family-names"))))
            assert name.replace(".", "") in front
    assert not papers
