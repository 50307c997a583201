"""The library's notes speak to a programmer. On the page they name no variable and no Python call."""

import re
from collections.abc import Callable, Iterable

#: Patterns and their replacements, in order.
_REWORDINGS: dict[str, str | Callable[[re.Match[str]], str]] = {
    r" \(see `\w+`\)|[;:,] see `\w+`": "",
    r"so `plausible` applies no limits to it": "so its plausibility is not checked",
    r", so cause_error is NaN": ", so no error by cause",
    r", so coverage is NaN": ", so no score for it",
    r" \(to let one fade or grow, [^)]*\)": "",
    r",? such as mb\.[A-Z]\w+": "",
    r" For a stricter one, pass breaks=.*?breaks=None\.": "",
    r", so check plot\('trend'\) and, if in doubt, set breaks= for": ", so check the figure of the trend for",
    r"\bmb\.ensemble(\(data\))?": "the ensemble",
    r"((?:rises|falls) from [\d.,]+) (in \d+ to [\d.,]+) in": r"\1 years \2 years in",
    r", and a higher max_joinpoints may find more": ", and there may be more turns",
    r"; mb\.scan_coding_breaks looks for them": "",
    r"Use breaks=None": "Use a forecast with no break",
    r", or use mb\.forecast": "",
    r"; life_table\(without=\.\.\.\) removes some": "",
    r"^(excess_deaths|joinpoint|ensemble) needs": "This analysis needs",
    r"\bintervals of e\b": "intervals of life expectancy",
    r"\bNaN\b": "unknown",
    r"`(\w+)`": lambda name: name[1].replace("_", " "),
    r"\bsex=(female|male)\b": r"\1s",
    r"\b(sex|year|model|cause)=": "",
    r"\b(age|cohort|origin|horizon)=(?=\d)": r"\1 ",
}
#: A label like this one has nothing that a rewording could match.
_HARMLESS = re.compile(r"(?!.*NaN)[\w ,;/&'-]*")
#: The first of the private characters that stand in for labels while the text around them is reworded.
_FIRST_MASK = 0xF0000


def plain_words(labels: Iterable[str], advice: Callable[[str], str]) -> Callable[[str], str]:
    """A function that rewords a text and passes it through `advice`, and leaves the user's `labels` alone."""
    kept = sorted((label for label in labels if not _HARMLESS.fullmatch(label)), key=len, reverse=True)
    masks = {label: chr(_FIRST_MASK + number) for number, label in enumerate(kept)}
    unmask = str.maketrans({mask: label for label, mask in masks.items()})

    def reworded(text: str) -> str:
        for label, mask in masks.items():
            text = text.replace(label, mask)
        for pattern, replacement in _REWORDINGS.items():
            text = re.sub(pattern, replacement, text)
        return advice(text).translate(unmask)

    return reworded
