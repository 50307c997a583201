"""The command line, run in this process."""

import shlex

from typer.testing import CliRunner

from mortbridge.cli.commands import app


def run(line):
    """The outcome of `mortbridge LINE`. An exception that would be a traceback is raised."""
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def words(text):
    """Text without its wrapping."""
    return " ".join(text.split())
