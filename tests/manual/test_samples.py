"""Every sample in the README and the manual runs: each page from top to bottom, in an empty folder.

That is each `python` and `r` block, and each `mortbridge` line of a shell block. A `toml` block is saved as
`targets.toml`. A sample that needs the reader's own file gives it one of the names in `STAND_INS`.
"""

import re
import shlex
import shutil
import sys
import textwrap
from pathlib import Path

import pytest

import mortbridge as mb
from tests.manual.processes import ROOT, run
from tests.sources import shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )?(?:\S*/|python -m )?mortbridge (.*)", re.MULTILINE)
SHELLS = ("sh", "bash", "console")
NEEDS_R = re.compile(r'backend="r"|--backend r|mortbridge (validate|doctor)')


def own_table(path):
    data = mb.example().select(years=(1990, 2019)).group_ages([0, 1, *range(5, 101, 5)])
    data.group_causes({cause: cause for cause in ("Cardiovascular", "Dementia")}, rest="Other").to_csv(path)


def download(name):
    return lambda path: shutil.copy(shared(f"formats/{name}"), path)


STAND_INS = {
    "deaths.csv": own_table,
    "Morticd10_part6": download("who/Morticd10_part6_ISL_FIN"),
    "pop": download("who/pop_2025_cut"),
}


def samples(page):
    """The language, code and first line of each block that holds something to run."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        language, code = block[2], textwrap.dedent(block[3])
        if language in ("python", "r", "toml") or (language in SHELLS and COMMAND.search(code)):
            yield language, code, text.count("\n", 0, block.start(3))


def case(page):
    with_r = any(language == "r" or NEEDS_R.search(code) for language, code, _ in samples(page))
    return pytest.param(page, id=page.name, marks=[pytest.mark.r] * with_r)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if any(samples(page))])
def test_every_sample_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code, line in samples(page):
        for name in STAND_INS.keys() & set(re.findall(r"[\w.]+", code)):
            if not Path(name).exists():
                STAND_INS[name](name)
        if language == "python":
            # The blank lines make a traceback point at the page's own line.
            exec(compile("\n" * line + code, page, "exec"), names)
        elif language == "r":
            Path("sample.R").write_text(code, encoding="utf-8")
            run("Rscript", Path(__file__).with_name("run_sample.R"), "sample.R")
        elif language == "toml":
            Path("targets.toml").write_text(code, encoding="utf-8")
            assert mb.read_targets("targets.toml")
        else:
            for arguments in COMMAND.findall(code.replace("\\\n", " ")):
                run(sys.executable, "-m", "mortbridge", *shlex.split(arguments, comments=True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_sample_hides_in_a_block_that_is_not_recognised(page):
    text = page.read_text(encoding="utf-8")
    blocks = BLOCK.findall(text)
    assert len(re.findall(r"^ *```", text, re.MULTILINE)) == 2 * len(blocks)
    for _, language, code in blocks:
        assert language in ("python", "r", "toml", *SHELLS) or not re.search(
            r"\bmb\.\w+\(|^mortbridge [a-z]", code
        )
