"""Commands that are shown for the user to type, quoted for the shell of their system."""

import platform
import re
import shlex
import subprocess
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")


def quote(word: str) -> str:
    """`word` as one argument.

    Windows gets double quotes, which are the only kind that both cmd and PowerShell read. Inside them cmd
    still expands `%NAME%`, and PowerShell `$name`.
    """
    if platform.system() != "Windows":
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # list2cmdline adds quotes only around white space, but a word such as a&b needs them too.
    return subprocess.list2cmdline([f" {word}"]).replace(" ", "", 1)


def join(words: Iterable[str]) -> str:
    """The command of these words."""
    return " ".join(map(quote, words))
