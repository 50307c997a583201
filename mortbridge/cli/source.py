"""From the flags that all commands share to the data."""

import ast
import re
from dataclasses import dataclass, fields
from typing import Any, Self

import mortbridge as mb
from mortbridge import shell
from mortbridge.cli import options
from mortbridge.cli.options import pairs, span, year_list
from mortbridge.data import MortalityData
from mortbridge.data.example import CODING_BREAK
from mortbridge.errors import ArgumentError, DataError, MortbridgeError
from mortbridge.report.flags import with_flags

#: Arguments of `mb.read` that have a flag of their own.
_NOT_CHOSEN = ("path", "exposure", "format", "open_age", "columns")
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_LIST = re.compile(rf"\b([a-z_]+)=(\[(?:(?:{_QUOTED})(?:, )?)+\])")


def _lists_as_flags(message: str) -> str:
    """`message` with one `--choose` for each label of a list, since labels may hold commas."""
    return _LIST.sub(
        lambda found: " ".join(
            f"--choose {found[1]}={shell.quote(label)}" for label in ast.literal_eval(found[2])
        ),
        message,
    )


@dataclass(frozen=True)
class Source:
    """The text of the flags, under the names of the commands' parameters."""

    files: list[str] | None
    exposure: list[str] | None
    sex: str | None
    ages: str | None
    years: str | None
    group: str | None
    rest: str | None
    place: list[str] | None
    choose: list[str] | None
    column: list[str] | None
    format: str | None
    closed_age: bool

    @classmethod
    def among(cls, parameters: dict[str, Any]) -> Self:
        return cls(**{field.name: parameters[field.name] for field in fields(cls)})

    def load(self) -> MortalityData:
        """Read, select and group."""
        ages = span("--ages", self.ages, "20-89")
        years = span("--years", self.years, "1999-2018")
        place = pairs("--place", self.place, '"Other neoplasms=Other"')
        if self.group is None and (place or self.rest):
            raise ArgumentError("--rest and --place say how to group causes. Give --group as well.")
        data = self._of_sex(self._read()).select(ages=ages, years=years)
        return data if self.group is None else data.group_causes(self.group, self.rest, place=place or None)

    def coding_years(self, text: str | None) -> list[int] | str | None:
        """The years or the country in `--coding-years`. The example's own is its default."""
        if text is None:
            return None if self.files else [CODING_BREAK[2]]
        if text.strip().lower() != "none" and not re.search(r"\d", text):
            return text
        return year_list("--coding-years", text) or None

    def _read(self) -> MortalityData:
        choices: dict[str, Any] = options.choices(self.choose)
        columns = options.column_roles(self.column)
        if not self.files:
            if self.exposure or choices or columns or self.format or self.closed_age:
                raise ArgumentError(
                    "That flag says how to read a file, and none was given. Name the deaths' file."
                )
            return mb.example()
        if taken := [name for name in _NOT_CHOSEN if name in choices]:
            raise ArgumentError(f"--choose cannot set {taken[0]}. See --help for the flag that does.")
        try:
            return mb.read(
                self.files,
                self.exposure or None,
                self.format,
                open_age=not self.closed_age,
                columns=columns or None,
                **choices,
            )
        except MortbridgeError as error:
            raise DataError(with_flags(_lists_as_flags(str(error)), reading=True)) from error

    def _of_sex(self, data: MortalityData) -> MortalityData:
        if self.sex is None:
            return data
        if "sex" not in data:
            raise ArgumentError("These data are not split by sex. Leave out --sex.")
        return data.select(sex=self.sex)
