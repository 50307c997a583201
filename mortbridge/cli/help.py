"""The text of `--help`. typer's own names Python's types, such as `<bool>`, and changes with its version."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class Command(TyperCommand):
    """A command whose flags are listed under their headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _list_parameters(ctx, formatter)


class Commands(TyperGroup):
    """The program itself: its flags, and what each command does."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _list_parameters(ctx, formatter)
        with formatter.section("Commands"):
            formatter.write_dl([(name, command.help) for name, command in self.commands.items()])


def _list_parameters(ctx: Any, formatter: Any) -> None:
    sections: dict[str, list[tuple[str, str]]] = {}
    for parameter in ctx.command.get_params(ctx):
        if parameter.param_type_name == "argument":
            sections.setdefault("Arguments", []).append((parameter.metavar, parameter.help or ""))
        else:
            heading = getattr(parameter, "rich_help_panel", None) or "Options"
            sections.setdefault(heading, []).append(_row(parameter, ctx))
    for heading, rows in sections.items():
        with formatter.section(heading):
            formatter.write_dl(rows)


def _row(option: Any, ctx: Any) -> tuple[str, str]:
    """How a flag is typed, and what it means."""
    if option.is_flag:
        return ", ".join(sorted([*option.opts, *option.secondary_opts], key=len)), option.help
    typed, _ = option.get_help_record(ctx)
    if option.default is None:
        return typed, option.help
    return typed, f"{option.help} [default: {option.default}]"
