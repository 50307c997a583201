"""The command line: a thin layer over the library's calls."""

import io
import sys

from mortbridge.cli.commands import app

__all__ = ["main"]


def main() -> None:
    """Run `mortbridge`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A cause's name may have letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="mortbridge")
