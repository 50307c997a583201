"""The command line: a thin layer over the library's calls."""

from mortbridge.cli.commands import app

__all__ = ["main"]


def main() -> None:
    """Run `mortbridge`."""
    app(prog_name="mortbridge")
