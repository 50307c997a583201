"""`report`, `validate`, `inspect` and `doctor`."""

import platform
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from mortbridge import shell, validation
from mortbridge.backends import get_backend
from mortbridge.cli import options as flag
from mortbridge.cli.help import Command, Commands
from mortbridge.cli.output import NO, heading, plain_errors, say, show_data, show_outcome, show_shared
from mortbridge.cli.source import Source
from mortbridge.errors import ArgumentError, BackendError
from mortbridge.report import write_report
from mortbridge.report.flags import with_flags
from mortbridge.report.settings import HORIZON, PATHS, SEED, STANDARD
from mortbridge.results.summary import coverage
from mortbridge.version import __version__

app = typer.Typer(
    cls=Commands,
    rich_markup_mode=None,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _version(asked: bool) -> None:
    if asked:
        say(f"mortbridge {__version__}")
        raise typer.Exit


@app.callback()
def mortbridge(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Explain and forecast mortality by cause of death. With no file, a command uses a simulated example."""


@app.command(cls=Command)
def report(
    context: typer.Context,
    files: flag.Files = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = "report.html",
    backend: Annotated[
        Literal["python", "r"], typer.Option(case_sensitive=False, help="What estimates.")
    ] = "python",
    horizon: Annotated[int, typer.Option(metavar="N", help="Years to forecast.")] = HORIZON,
    coding_years: flag.CodingYears = None,
    shock_years: Annotated[
        str | None,
        typer.Option(metavar="YEARS", help="Years to keep out of the forecasts, such as 2020-2022; or none."),
    ] = None,
    targets: Annotated[str | None, typer.Option(metavar="FILE", help="Expert targets, as TOML.")] = None,
    jump_off: Annotated[
        Literal["fitted", "observed"], typer.Option(help="The rates from which Lee-Carter forecasts start.")
    ] = "fitted",
    closure: Annotated[
        Literal["extend", "temporary", "kannisto"] | None,
        typer.Option(
            help="How life tables end: extend splits an open group such as 85+; above a closed last age, "
            "temporary (the default) or kannisto."
        ),
    ] = None,
    standard: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="us-2010 (both sexes together), us-2000, european-2013 or who-world."
        ),
    ] = STANDARD,
    paths: Annotated[int, typer.Option(metavar="N", help="Simulated paths.")] = PATHS,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the paths.")] = SEED,
    exposure: flag.Exposure = None,
    sex: flag.Sex = None,
    ages: flag.Ages = None,
    years: flag.Years = None,
    group: flag.Group = None,
    rest: flag.Rest = None,
    place: flag.Place = None,
    choose: flag.Choose = None,
    column: flag.Column = None,
    format: flag.Format = None,
    closed_age: flag.ClosedAge = False,
) -> None:
    """Write the whole analysis as one page that opens offline."""
    with plain_errors():
        source = Source.among(context.params)
        coding = source.coding_years(coding_years)
        shocks = flag.year_list("--shock-years", shock_years)
        _refuse_to_overwrite(output, [*(files or []), *(exposure or []), *filter(None, [targets])])
        written = write_report(
            source.load(),
            output,
            backend=backend,
            horizon=horizon,
            jump_off=jump_off,
            coding_years=coding,
            shock_years=shocks,
            targets=targets,
            closure=closure,
            standard=standard,
            paths=paths,
            seed=seed,
            command=_command(context),
        )
    for warning in written.warnings:
        say(f"Warning: {with_flags(warning)}", error=True)
    for reason in dict.fromkeys(written.omitted.values()):
        first, *others = (title for title, why in written.omitted.items() if why == reason)
        say(
            f"Not shown: {first}{f', and {len(others)} more' * bool(others)}. {with_flags(reason)}",
            error=True,
        )
    say(f"Wrote {output}{'' if files else ', from the simulated example'}.")


@app.command(cls=Command)
def validate(
    context: typer.Context,
    files: flag.Files = None,
    coding_years: flag.CodingYears = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Give every cause to the slow R routines, not only the largest.")
    ] = False,
    details: Annotated[bool, typer.Option("--details", help="Show each gap beside its tolerance.")] = False,
    exposure: flag.Exposure = None,
    sex: flag.Sex = None,
    ages: flag.Ages = None,
    years: flag.Years = None,
    group: flag.Group = None,
    rest: flag.Rest = None,
    place: flag.Place = None,
    choose: flag.Choose = None,
    column: flag.Column = None,
    format: flag.Format = None,
    closed_age: flag.ClosedAge = False,
) -> None:
    """Run the Python and the R backend on the same data. Exit with 1 if they disagree."""
    with plain_errors():
        source = Source.among(context.params)
        data = source.load()
        trials = validation.trials(data, source.coding_years(coding_years), everything)
        say(f"{heading(data)}\n{coverage(data.dataset)}\n")
        outcomes = []
        for outcome in validation.outcomes(data, trials):
            show_outcome(outcome, details)
            outcomes.append(outcome)
        count = Counter(outcome.verdict for outcome in outcomes)
        checked = len(outcomes) - count["skipped"]
        validation.require_evidence(trials, outcomes)
    show_shared(validation.SHARED)
    if not everything and any(outcome.subset for outcome in outcomes):
        say("\nA subset is the largest causes, since R is slow over these routines. --all takes every cause.")
    skipped = f"; {count['skipped']} skipped" if count["skipped"] else ""
    if count["DISAGREE"]:
        say(f"\nPython and R DISAGREE in {count['DISAGREE']} of {checked} checks{skipped}.")
        raise typer.Exit(NO)
    say(f"\nPython and R agree in {checked} of {checked} checks{skipped}.")


@app.command(cls=Command)
def inspect(
    context: typer.Context,
    files: flag.Files = None,
    exposure: flag.Exposure = None,
    sex: flag.Sex = None,
    ages: flag.Ages = None,
    years: flag.Years = None,
    group: flag.Group = None,
    rest: flag.Rest = None,
    place: flag.Place = None,
    choose: flag.Choose = None,
    column: flag.Column = None,
    format: flag.Format = None,
    closed_age: flag.ClosedAge = False,
) -> None:
    """Print what was read: format, coverage, deaths by cause, and what was left out."""
    with plain_errors():
        show_data(Source.among(context.params).load())


@app.command(cls=Command)
def doctor() -> None:
    """Say whether R is usable and, if not, the command that mends it. Exit with 1 if it is not."""
    say(f"mortbridge {__version__}, on Python {platform.python_version()} ({sys.executable})")
    say(f"The Python backend is usable: {_versions('python')}.")
    try:
        say(f"The R backend is usable: {_versions('r')}.")
    except BackendError as error:
        say(str(error))
        raise typer.Exit(NO) from None


def _versions(backend: str) -> str:
    return ", ".join(f"{name} {version}" for name, version in get_backend(backend).versions().items())


def _refuse_to_overwrite(output: str, inputs: list[str]) -> None:
    if Path(output).expanduser().resolve() in [Path(name).expanduser().resolve() for name in inputs]:
        raise ArgumentError(f"The report would replace its own input, {output}. Give -o another name.")


def _command(context: typer.Context) -> str:
    """The command that gives this page again. It leaves out the page's name, which does not change it."""
    # A name that starts with a dash would be taken for a flag.
    files = [f"./{name}" if str(name).startswith("-") else name for name in context.params["files"] or []]
    words = ["mortbridge", "report", *files]
    for parameter in context.command.params:
        value: Any = context.params.get(str(parameter.name))
        if parameter.name in ("files", "output") or value in (None, parameter.default):
            continue
        for item in value if isinstance(value, list | tuple) else [value]:
            words += [parameter.opts[0]] if item is True else [parameter.opts[0], str(item)]
    return shell.join(words)
