"""Every paper that the manual, a vignette or the source cites by author and year is in the bibliography."""

import re

from tests.manual.processes import ROOT

BIBLIOGRAPHY = ROOT / "docs" / "bibliography.md"
NAME = r"[A-Z][^\W\d_]+(?:-[A-Z][^\W\d_]+)?"
#: "Lee and Carter (1992)", "Villegas et al., 2021", and a lone author in brackets, as in "(Plat, 2009)".
CITATIONS = (
    rf"({NAME})(?:(?:, {NAME})* and (?:[vV]an )?{NAME}| et al\.)(?:, | \()((?:19|20)\d\d)[);,]",
    rf"[(;] ?({NAME}), ((?:19|20)\d\d)[);]",
)


def cited():
    for pattern in ("docs/*.md", "vignettes/*.py", "mortbridge/**/*.py", "r_scripts/*.R"):
        for path in set(ROOT.glob(pattern)) - {BIBLIOGRAPHY}:
            text = re.sub(r"\s*\n\s*(?:#[:']? )?", " ", path.read_text(encoding="utf-8"))
            for citation in CITATIONS:
                yield from re.findall(citation, text)


def test_each_citation_is_in_the_bibliography():
    entries = BIBLIOGRAPHY.read_text(encoding="utf-8")
    listed = set(re.findall(rf"^- (?:[vV]an )?({NAME}).*?\((\d{{4}})\)", entries, re.MULTILINE))
    citations = set(cited())
    assert ("Lee", "1992") in citations
    assert citations - listed == set()
