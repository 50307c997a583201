import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mortbridge as mb
from mortbridge.cli.options import span, year_list
from mortbridge.report.flags import with_flags
from tests.cli.running import run, words
from tests.report.pages import Page
from tests.sources import shared


def test_inspect_prints_the_coverage_the_deaths_and_the_notes():
    table = pd.read_csv("deaths.csv").query("year <= 2012 and age >= 40")
    outcome = run("inspect deaths.csv --sex M --years 2005-2012 --ages 40+")
    text = words(outcome.stdout)
    assert outcome.exit_code == 0
    assert "Format: table Coverage: sex=male; 3 causes; ages 40 to 90+; years 2010-2012" in text
    for cause, deaths in table.groupby("cause")["deaths"].sum().items():
        assert f"{deaths:,.0f} {100 * deaths / table['deaths'].sum():.2f}% {cause}" in text
    assert "Years 2005-2012 were asked for" in text
    assert "--closed-age closes it" in text


def test_with_no_file_the_example_is_used_and_said_to_be_simulated():
    assert "(simulated data)" in run("inspect").stdout.splitlines()[0]


def test_several_files_and_a_separate_exposure_give_the_whole_file():
    table = pd.read_csv("deaths.csv")
    counts = table.drop(columns="exposure")
    counts.query("year < 2013").to_csv("early.csv", index=False)
    counts.query("year >= 2013").to_csv("late.csv", index=False)
    table[["sex", "year", "age", "exposure"]].drop_duplicates().to_csv("people.csv", index=False)
    assert "Exposure: none" in words(run("inspect early.csv late.csv").stdout)
    parts, whole = (
        run(f"inspect {files}").stdout for files in ("early.csv late.csv --exposure people.csv", "deaths.csv")
    )
    assert parts.split("Notes")[0].splitlines()[1:] == whole.split("Notes")[0].splitlines()[1:]


def test_columns_can_be_named_and_labels_print_as_plain_text():
    table = pd.read_csv("deaths.csv").replace({"Dementia": "[red]A[/red]", "Respiratory": "B\x1b[2J"})
    table.rename(columns={"deaths": "Zahl der Toten"}).to_csv("own.csv", index=False)
    printed = run("inspect own.csv --column 'deaths=Zahl der Toten'").stdout
    assert "[red]A[/red]" in printed
    assert "\x1b" not in printed


def test_a_choice_that_a_download_leaves_open_is_asked_for_by_its_flag():
    file = shared("formats/who/Morticd10_part6_ISL_FIN")
    assert "--choose country=Finland" in run(f"inspect '{file}'").stderr
    chosen = run(f"inspect '{file}' --choose country=Iceland --group icd10-chapters").stdout
    assert "country=Iceland" in chosen
    assert "Diseases of the circulatory system" in chosen


def test_the_command_shown_in_a_report_gives_that_report_again(folder):
    Path("my targets.toml").write_text('[[target]]\ncause = "Dementia"\nimprovement = 0.01\n')
    flags = "--ages 20+ --closed-age --horizon 5 --paths 100 --seed 7 --shock-years 2015 --coding-years none"
    outcome = run(f"report deaths.csv -o first.html {flags} --targets 'my targets.toml'")
    assert (outcome.exit_code, outcome.stdout) == (0, "Wrote first.html.\n")
    assert "Not shown: the backtest." in outcome.stderr
    command = re.search(r"mortbridge (report .*?) Data ", Page(folder / "first.html").text)[1]
    assert run(command).exit_code == 0
    assert (folder / "report.html").read_bytes() == (folder / "first.html").read_bytes()


def test_a_warning_of_the_report_is_printed_and_names_its_flag():
    pd.read_csv("deaths.csv").eval("year = year + 5").to_csv("recent.csv", index=False)
    assert (
        "Pass --shock-years 2016,2020 to keep them out"
        in run("report recent.csv --paths 50 --shock-years 2016").stderr
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("inspect absent.csv", "absent.csv"),
        ("inspect deaths.csv --sex female", "Choose from 'male'"),
        ("inspect deaths.csv --ages old", "Give a range such as 20-89"),
        ("inspect deaths.csv --years 2015-2010", "runs backwards"),
        ("inspect deaths.csv --years 1900-1910", "--years 1900-1910 picks nothing"),
        ("inspect deaths.csv --choose country", "--choose country=Iceland"),
        ("inspect deaths.csv --choose path=x", "cannot set path"),
        ("inspect deaths.csv --group soa11", "Did you mean 'soa-11'"),
        ("inspect deaths.csv --rest Other", "Give --group"),
        ("inspect --exposure deaths.csv", "none was given"),
        ("report deaths.csv --coding-years 99", "--coding-years cannot be '99'"),
        ("report deaths.csv --coding-years Atlantis", "'Norway'"),
        ("report deaths.csv --targets deaths.csv", "[[target]]"),
        ("report deaths.csv -o absent/report.html", "Cannot write"),
        ("report deaths.csv -o ./deaths.csv", "its own input"),
    ],
)
def test_a_mistake_is_one_line_and_exit_2_and_writes_nothing(folder, line, message):
    before = (folder / "deaths.csv").read_bytes()
    outcome = run(line)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    (printed,) = outcome.stderr.splitlines()
    assert printed.startswith("Error: ")
    assert message in printed
    assert [file.read_bytes() for file in folder.iterdir()] == [before]


@pytest.mark.parametrize(("line", "code"), [("doctor", 1), ("report --backend r", 2), ("validate", 2)])
def test_without_rpy2_there_is_one_message_with_the_remedy_and_no_page(folder, line, code):
    (folder / "rpy2.py").write_text("raise ModuleNotFoundError('No module named rpy2', name='rpy2')")
    path = os.pathsep.join([str(folder), str(Path(mb.__file__).parents[1])])
    outcome = subprocess.run(
        [sys.executable, "-m", "mortbridge", *line.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": path},
    )
    printed = outcome.stdout + outcome.stderr
    assert outcome.returncode == code
    assert printed.count("The R backend is not usable") == 1
    assert "To mend it:\n    " in printed
    assert "Traceback" not in printed
    assert not (folder / "report.html").exists()


def test_help_lists_the_commands_and_version_prints():
    assert all(name in run("--help").stdout for name in ("report", "validate", "inspect", "doctor"))
    assert run("--version").stdout == f"mortbridge {mb.__version__}\n"


def test_ranges_and_lists_of_years_are_read_as_people_type_them():
    typed = ["20-89", "65", "20+", "0-100+", " 20 - 89 "]
    assert [span("--ages", text, "") for text in typed] == [
        (20, 89),
        (65, 65),
        (20, None),
        (0, None),
        (20, 89),
    ]
    assert year_list("", "1999, 1979,2020-2022") == [1979, 1999, 2020, 2021, 2022]
    assert year_list("", "None") == []


@pytest.mark.parametrize(
    ("python", "command_line"),
    [
        (
            "Pass shock_years=[2020, 2021] or shock_years=[].",
            "Pass --shock-years 2020,2021 or --shock-years none.",
        ),
        ("Choose country='El Salvador'.", "Choose --choose country='El Salvador'."),
        ("Use columns={'deaths': 'Tote'}.", "Use --column deaths=Tote."),
        ("Set fill_missing= then.", "Set --choose fill_missing=VALUE then."),
        ("At sex=male, age=0: mb.fit(data, clip=[1]).", "At sex=male, age=0: mb.fit(data, clip=[1])."),
    ],
)
def test_messages_name_flags_in_place_of_arguments(python, command_line):
    assert with_flags(python, reading=True) == command_line
    assert with_flags(command_line) == command_line


def test_what_an_error_proposes_can_be_typed_as_it_stands():
    Path("nested.csv").write_text(
        'cause,deaths\nTotal,100\nCancer,60\n"Lung, trachea",31\nStomach,17\nHeart,40\n'
    )
    Path("wide.csv").write_text("Year,Ia,Ib\n2018,1,2\n2019,3,4\n")
    for file, proposal, total in (
        ("nested.csv", "--choose omit='Lung, trachea' --choose omit=Stomach", "60.00%"),
        ("wide.csv", "--column cause=across", "60.00%"),
    ):
        assert proposal in words(run(f"inspect {file}").stderr)
        assert total in run(f"inspect {file} {proposal}").stdout
