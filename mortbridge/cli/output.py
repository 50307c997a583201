"""What the commands print. Labels from the user's file are never read as markup."""

import re
import shutil
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import typer

from mortbridge.data import MortalityData
from mortbridge.errors import MortbridgeError
from mortbridge.report.flags import with_flags
from mortbridge.results import Comparison
from mortbridge.results.labels import age_label
from mortbridge.results.summary import coverage
from mortbridge.validation import Outcome

#: Exit codes: the answer is no; there is no answer.
NO, ERROR = 1, 2


def say(text: str = "", error: bool = False) -> None:
    """Print a line, without the control characters that a file's labels could send to the terminal."""
    typer.echo(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), err=error)


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with one message, in place of a traceback, on what the user can mend."""
    try:
        yield
    except MortbridgeError as error:
        say(f"Error: {with_flags(str(error))}", error=True)
        raise typer.Exit(ERROR) from None
    except MemoryError:
        say("Error: Out of memory. Take fewer ages, years or populations, or group the causes.", error=True)
        raise typer.Exit(ERROR) from None


def heading(data: MortalityData) -> str:
    return data.heading() + " (simulated data)" * data.simulated


def show_data(data: MortalityData) -> None:
    """The format, the coverage, every cause's deaths and every note."""
    say(heading(data))
    facts = {"Format": data.dataset.attrs.get("format"), "Coverage": coverage(data.dataset)}
    if "age" in data:
        groups = list(map(age_label, data["age"].values, data["width"].values))
        facts["Age groups"] = ", ".join(groups if len(groups) <= 8 else [*groups[:4], "...", *groups[-2:]])
    facts["Deaths"] = f"{float(data['deaths'].sum()):,.0f}"
    facts["Exposure"] = f"{float(data['exposure'].sum()):,.0f} person-years" if "exposure" in data else "none"
    for name, fact in facts.items():
        if fact:
            say(f"{name + ':':12}{fact}")
    say(f"\n{'Deaths':>14}  {'Share':>7}  Cause")
    for cause, (deaths, share) in data.key_figures().iterrows():
        say(f"{deaths:14,.0f}  {f'{share:.2f}%' if share == share else '':>7}  {cause}")
    say("\nNotes" if data.notes else "\nNothing was left out or assumed.")
    for note in data.notes:
        say(_wrapped(with_flags(note), "- "))


def show_outcome(outcome: Outcome, details: bool) -> None:
    """A line for the verdict; under it any subset, and the gaps if they fail or are asked for."""
    comparison = outcome.comparison
    kind = f" ({comparison.agreement}, {len(comparison.checks)} variables)" if comparison is not None else ""
    say(f"{outcome.verdict:10}{outcome.name}{kind}")
    indent = " " * 12
    if outcome.subset:
        say(_wrapped(f"on a subset: {outcome.subset}", indent))
    if outcome.reason:
        say(_wrapped(with_flags(outcome.reason), indent))
    if comparison is not None and (details or not comparison.ok):
        shown = comparison if details else Comparison(tuple(one for one in comparison.checks if not one.ok))
        say(textwrap.indent(shown.summary(), indent))


def show_shared(parts: Iterable[str]) -> None:
    """What no comparison of the backends can check."""
    say("\nNot checked, since both backends share this code:")
    for part in parts:
        say(_wrapped(part, "- "))


def _wrapped(text: str, start: str) -> str:
    width = max(60, shutil.get_terminal_size((110, 24)).columns)
    return textwrap.fill(
        text, width, initial_indent=start, subsequent_indent=" " * len(start), break_on_hyphens=False
    )
