"""Running each section's parts, and laying out what they give."""

import hashlib
import json
import math
import platform
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import jinja2
import numpy as np

from mortbridge.backends import get_backend
from mortbridge.data import MortalityData
from mortbridge.errors import MortbridgeError
from mortbridge.execution import progress
from mortbridge.report import top_warnings
from mortbridge.report.blocks import Block, Caution, Chart, Finding, Outline, Paragraph, Takeaway
from mortbridge.report.drawing import Drawing, drawing_of
from mortbridge.report.embedding import Download, download_of, scripts
from mortbridge.report.first_screen import FirstScreen, first_screen, size_in_words
from mortbridge.report.flags import with_flags
from mortbridge.report.plain_words import plain_words
from mortbridge.report.sections import OUTLINES
from mortbridge.report.settings import Settings
from mortbridge.report.study import Study, largest_populations, without_empty_ends
from mortbridge.report.wording import people
from mortbridge.results.labels import selected_populations
from mortbridge.results.summary import coverage

#: Characters of a note that are printed on paper, or repeated in a later section.
LONG_NOTE = 400
MOST_POPULATIONS = 4


@dataclass
class Section:
    """An outline, filled in. `omitted` has each reason, and the parts that it kept out."""

    outline: Outline
    items: list[Finding | Paragraph | Drawing | Download] = field(default_factory=list)
    takeaways: list[Takeaway] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)
    omitted: dict[str, list[str]] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def attempt(self, title: str) -> Iterator[None]:
        """Record why `title` is missing. Any error but the library's own is a fault, and ends the report."""
        try:
            yield
        except MortbridgeError as error:
            self.omitted.setdefault(str(error), []).append(title)

    def add(self, block: Block) -> None:
        if isinstance(block, Finding):
            if block.lines:
                self.items.append(block)
        elif isinstance(block, Takeaway):
            self.takeaways.append(block)
        elif isinstance(block, Caution):
            self.cautions.append(block)
        elif isinstance(block, Paragraph):
            self.items.append(block)
        else:
            self.items.append(drawing_of(block) if isinstance(block, Chart) else download_of(block))
            self.notes |= dict.fromkeys(block.result.notes)
            self.versions |= json.loads(block.result.dataset.attrs.get("versions", "{}"))


@dataclass
class Page:
    study: Study
    sections: list[Section]
    first: FirstScreen
    warnings: list[str]
    command: str | None

    def sentences(self) -> list[str]:
        """The findings as plain text."""
        findings = [item for section in self.sections for item in section.items if isinstance(item, Finding)]
        return [f"{who}: {text}" if who else text for finding in findings for who, text in finding.lines]

    def summary(self) -> list[str]:
        """The findings of the first screen as plain text."""
        return [f"{takeaway.title}. {takeaway.text}" for _, takeaway in self.first.takeaways]

    def omitted(self) -> dict[str, str]:
        reasons = [item for section in self.sections for item in section.omitted.items()]
        return {title: reason for reason, titles in reasons for title in titles}

    def html(self) -> str:
        data = self.study.data
        settings = self.study.settings
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("mortbridge.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        labels = [str(label) for dim in [*data.populations, "cause"] for label in data[dim].values]
        advice = with_flags if self.command and self.command.startswith("mortbridge ") else str
        environment.filters |= {
            "printed_and_rest": _printed_and_rest,
            "kind": lambda item: type(item).__name__,
            "plain": plain_words(labels, advice),
            "size": size_in_words,
        }
        versions = {name: value for section in self.sections for name, value in section.versions.items()}
        versions |= get_backend(settings.backend).versions()
        return environment.get_template("page.html").render(
            page=self,
            first=self.first,
            scripts=scripts(),
            data=data,
            title="Mortality by cause of death" if self.study.several_causes else "Mortality",
            who=", ".join(map(people, selected_populations(data.dataset).values())),
            source=data.dataset.attrs.get("source", "a table"),
            coverage=coverage(data.dataset),
            engine="R" if settings.backend == "r" else "Python",
            options=settings.shown() | {"closure": self.study.closure or "none"},
            versions=versions | {"Python": platform.python_version()},
            fingerprint=_fingerprint(data),
        )


def compose(data: MortalityData, settings: Settings, command: str | None, cautions: list[str]) -> Page:
    """Run every analysis, and lay out the outcome. `cautions` are on the arguments."""
    data, fixed = largest_populations(data, MOST_POPULATIONS)
    data = without_empty_ends(data)
    study = Study(data, settings.within(data))
    sections = [Section(outline) for outline in OUTLINES]
    with progress("Writing the report", sum(len(outline.parts) for outline in OUTLINES)) as advance:
        if settings.targets:
            # A target that cannot be met is the user's to mend, and no gap in the data.
            study.targeted()
        for section in sections:
            for title, part in section.outline.parts.items():
                with section.attempt(title), study.heeding(title):
                    for block in part(study):
                        section.add(block)
                advance()
    from_library, shown = top_warnings.of_library(study)
    own = [caution for section in sections for caution in section.cautions]
    if fixed:
        text = (
            f"A report holds up to {MOST_POPULATIONS} populations, so this one is only of {fixed}, which has "
            "most deaths. Pick others with data.select, or with --choose on the command line."
        )
        own.insert(0, Caution(text, math.inf))
    ranked = top_warnings.ranked([*map(Caution, cautions), *own, *from_library])
    takeaways = [(section.outline.key, takeaway) for section in sections for takeaway in section.takeaways]
    # A section that has nothing to say of these data, such as one on a pandemic that they lack, is left out.
    sections = [section for section in sections if section.items or section.omitted]
    _without_repeats(sections, {*data.notes, *shown})
    first = first_screen(study, takeaways, ranked)
    return Page(study, sections, first, [caution.text for caution in ranked], command)


def _without_repeats(sections: list[Section], said: set[str]) -> None:
    """Drop the notes that are `said` above, and cut short a long note that an earlier section has."""
    first: dict[str, int] = {}
    for number, section in enumerate(sections, 1):
        # A comparison repeats a note after the name of its side.
        notes = [note for note in section.notes if not note.endswith(tuple(said))]
        section.notes = dict.fromkeys(
            textwrap.shorten(note, LONG_NOTE, placeholder=f" ... (whole in section {first[note]}).")
            if first.setdefault(note, number) < number
            else note
            for note in notes
        )


def _printed_and_rest(note: str) -> tuple[str, str]:
    """A note with a long list of places, cut between two of them. Any other note is printed whole."""
    cut = note.find("; ", LONG_NOTE) if len(note) > 2 * LONG_NOTE else -1
    return (note, "") if cut < 0 else (note[:cut], note[cut:])


def _fingerprint(data: MortalityData) -> str:
    """A digest of the counts, by which a reader can tell whether two reports had the same data."""
    digest = hashlib.sha256()
    for name in ("deaths", "exposure"):
        if name in data:
            digest.update(np.nan_to_num(data[name].values, nan=-1.0).astype("<f8").tobytes())
    return digest.hexdigest()[:16]
