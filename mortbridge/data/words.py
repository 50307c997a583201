"""The words of tables in six languages, from `lists/words.csv`, and the form in which they are compared."""

import csv
import re
import unicodedata
from functools import cache, lru_cache
from pathlib import Path


def unaccented(text: object) -> str:
    """Text without letter case or accents."""
    letters = unicodedata.normalize("NFKD", str(text)).casefold()
    if letters.isascii():
        return letters
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def key(text: object) -> str:
    """A name without letter case, accents or punctuation: `Age Group ` gives `age_group`."""
    return _key(str(text))


@lru_cache(maxsize=16384)
def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "_", unaccented(text)).strip("_")


@cache
def _by_meaning() -> dict[str, list[str]]:
    lines = (Path(__file__).parent / "lists" / "words.csv").read_text(encoding="utf-8").splitlines()
    listed: dict[str, list[str]] = {}
    for row in csv.DictReader(lines[1:]):
        listed.setdefault(row["meaning"], []).extend(row["words"].split())
    return listed


def words(meaning: str) -> tuple[str, ...]:
    """The words for `meaning` in every language, as keys. Those that `mentions` looks for may be patterns."""
    return tuple(_by_meaning()[meaning])


@cache
def pattern(meaning: str, between: str = "_") -> str:
    """A regular expression for any of the words, the longest first, with `between` inside a phrase."""
    listed = sorted(words(meaning), key=len, reverse=True)
    return "(?:" + "|".join(word.replace(r"\w", "[a-z]").replace("_", between) for word in listed) + ")"


def mentions(text: object, meaning: str) -> bool:
    """Whether `text` has a whole word or phrase with that meaning."""
    return bool(re.search(rf"(?:^|_){pattern(meaning)}(?:_|$)", key(text)))


#: Each word for a sex, as a key, and `female` or `male`.
SEXES = {word: sex for sex in ("female", "male") for word in words(sex)}
