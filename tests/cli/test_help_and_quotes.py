"""What the command line shows for the user to type."""

import platform
import re
import shlex
import shutil

import pytest
import typer

from mortbridge import shell
from mortbridge.cli import commands
from tests.cli.running import run, words

COMMANDS = typer.main.get_command(commands.app).commands


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_names_every_flag_and_no_python_type(command):
    text = run(f"{command} --help").stdout
    assert not re.search(r"<(bool|str|int|list)|\bNone\b", text)
    for parameter in COMMANDS[command].params if command else []:
        assert words(parameter.help).replace(" ", "") in "".join(text.split())


def test_help_shows_choices_defaults_and_headings():
    text = words(run("report --help").stdout)
    assert re.search(r"--backend .python\|r. What estimates. \[default: python]", text)
    assert "--closed-age The last age" in text
    assert text.index("Which data:") < text.index("--sex SEX") < text.index("How to read them:")


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\data\Tote_Köln.csv", r"C:\data\Tote_Köln.csv"),
        ("country=Côte d'Ivoire", '"country=Côte d\'Ivoire"'),
        ("R&D.csv", '"R&D.csv"'),
        ("rpy2>=3.6.7", '"rpy2>=3.6.7"'),
        ("1979,1999", '"1979,1999"'),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        ('the "rest"', r'"the \"rest\""'),
        (" a", '" a"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_by_the_rules_of_the_system(monkeypatch, word, typed):
    monkeypatch.setattr(platform, "system", lambda: "Linux")
    assert shlex.split(shell.quote(word)) == [word]
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    assert shell.quote(word) == typed


def show_command(*arguments, command, **options):
    typer.echo(command)
    raise typer.Exit


@pytest.mark.parametrize(("system", "typed"), [("Windows", '"my deaths.csv"'), ("Darwin", "'my deaths.csv'")])
def test_the_reports_command_has_the_quotes_of_the_system(monkeypatch, system, typed):
    shutil.copy("deaths.csv", "my deaths.csv")
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(commands, "write_report", show_command)
    assert run("report 'my deaths.csv' --sex male").stdout == f"mortbridge report {typed} --sex male\n"


def test_the_reports_command_keeps_a_file_from_passing_for_a_flag(monkeypatch):
    shutil.copy("deaths.csv", "-x.csv")
    monkeypatch.setattr(commands, "write_report", show_command)
    assert run("report ./-x.csv").stdout == "mortbridge report ./-x.csv\n"
