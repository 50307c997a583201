"""`write_report`: from data to the page on disk."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mortbridge.data import MortalityData
from mortbridge.data.selection import as_labels
from mortbridge.errors import require_type
from mortbridge.projection import Target, read_targets
from mortbridge.report.settings import HORIZON, PATHS, SEED, STANDARD, Settings
from mortbridge.results.files import PathLike, replacing


@dataclass(frozen=True)
class Report:
    """What a written report says first.

    Attributes:
        path: The page.
        findings: Its opening sentences.
        warnings: Reasons to distrust some of its numbers.
        omitted: Each part that the data could not support, with the reason.
    """

    path: Path
    findings: list[str]
    warnings: list[str]
    omitted: dict[str, str]


def write_report(
    data: MortalityData,
    path: PathLike,
    *,
    backend: str = "python",
    horizon: int = HORIZON,
    jump_off: str = "fitted",
    coding_years: Iterable[int] | str | None = None,
    shock_years: Iterable[int] | None = None,
    targets: Sequence[Target] | PathLike | None = None,
    closure: str | None = None,
    standard: str = STANDARD,
    paths: int = PATHS,
    seed: int = SEED,
    command: str | None = None,
) -> Report:
    """Explain and forecast `data`, and write the outcome as one HTML page that opens offline.

    The same arguments give the same page. A part that the data cannot support says why, and the rest appears.

    Args:
        data: Deaths, usually with exposures.
        path: The page to write. An earlier one is replaced only once the new one is whole.
        backend: `"python"` or `"r"`.
        horizon: Years to forecast.
        jump_off: Whether the Lee-Carter forecasts start from `"fitted"` or `"observed"` rates.
        coding_years: First years of new coding rules, or a country's name.
        shock_years: Years to keep out of the forecasts, such as those of a pandemic.
        targets: A list of `mb.Target`, or a TOML file of them.
        closure: How life tables end above a closed last age: `"kannisto"`, or by default `"temporary"`.
        standard: The name of a standard population, as for `mb.asdr`.
        paths: The number of simulated paths.
        seed: Fixes the paths.
        command: The command or code that made `data` and this page, which the page then shows.
    """
    require_type("write_report", data, MortalityData, "data from mb.read, mb.from_frame or mb.example")
    require_type("write_report", path, (str, os.PathLike), "the path of the page to write")
    listed = read_targets(targets) if isinstance(targets, str | os.PathLike) else as_labels(targets or [])
    for target in listed:
        require_type("targets", target, Target, "a list of mb.Target, or a TOML file")
    coding = (
        coding_years if coding_years is None or isinstance(coding_years, str) else as_labels(coding_years)
    )
    shocks = None if shock_years is None else as_labels(shock_years)
    settings = Settings(backend, horizon, jump_off, coding, shocks, listed, closure, standard, paths, seed)
    settings = settings.checked(data)
    # Entered first, so that a folder that cannot be written to is found before the long work.
    with replacing(path) as scratch:
        from mortbridge.report.page import compose

        page = compose(data, settings, command)
        scratch.write_bytes(page.html().encode(errors="replace"))
    return Report(Path(path), page.sentences(), page.warnings, page.omitted())
