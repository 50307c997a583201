"""What the footer of a CDC WONDER export says of its query."""

import re
from dataclasses import dataclass

_SETTINGS = re.compile(r"Title|Group By|Show .*|Calculate Rates Per|Rate Options|Standard Population")


@dataclass(frozen=True)
class Footer:
    """The query's filters, and which kinds of row the export hides."""

    filters: dict[str, str]
    hides_zeros: bool
    hides_suppressed: bool
    #: Whether there was a footer at all.
    found: bool


def read_footer(lines: list[str]) -> Footer:
    """The footer, whose entries may wrap over several lines."""
    entries: dict[str, str] = {}
    name = ""
    start = next((j + 1 for j, line in enumerate(lines) if line.startswith("Query Parameters")), len(lines))
    for line in lines[start:]:
        if line.startswith("---"):
            break
        unclosed = entries.get(name, "").count("(") > entries.get(name, "").count(")")
        if not unclosed and (entry := re.match(r"([A-Z0-9][\w /&.,()-]{1,70}): (.*)", line)):
            name = entry[1]
            entries[name] = entry[2]
        elif name:
            entries[name] += f" {line}"
    text = " ".join(lines)
    says_zeros, says_suppressed = (
        f"Rows with {kind} Deaths are hidden" in text for kind in ("zero", "suppressed")
    )
    zeros, suppressed = (entries.get(f"Show {kind}", "").lower() for kind in ("Zero Values", "Suppressed"))
    return Footer(
        {name: value for name, value in entries.items() if not _SETTINGS.fullmatch(name)},
        hides_zeros=says_zeros or zeros == "false",
        # Where nothing was suppressed, the messages speak of zeros alone, whatever the switch says.
        hides_suppressed=says_suppressed or not (suppressed == "true" or says_zeros),
        found=bool(entries),
    )
