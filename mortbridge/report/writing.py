"""`write_report`: from data to the page on disk."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mortbridge.backends import get_backend
from mortbridge.data import MortalityData
from mortbridge.demography.rates import CLOSURES
from mortbridge.errors import require_choice, require_count, require_type
from mortbridge.execution import resolve_seed
from mortbridge.models.shock_years import ShockYears, caution_on_pair
from mortbridge.projection import Target
from mortbridge.report import settings as chosen
from mortbridge.report.settings import HORIZON, PATHS, SEED, STANDARD, Settings
from mortbridge.results.files import PathLike, replacing


@dataclass(frozen=True)
class Report:
    """What a written report says.

    Attributes:
        path: The page.
        findings: What its sections found, in sentences.
        warnings: Reasons to distrust some of its numbers, in order of how far they move the answer.
        omitted: Each part that the data could not support, with the reason.
        summary: The findings of its first screen, which are five at most.
    """

    path: Path
    findings: list[str]
    warnings: list[str]
    omitted: dict[str, str]
    summary: list[str] = field(default_factory=list)


def write_report(
    data: MortalityData,
    path: PathLike,
    *,
    backend: str = "python",
    horizon: int = HORIZON,
    jump_off: str = "fitted",
    coding_years: Iterable[int] | str | None = None,
    shock_years: ShockYears | None = None,
    targets: Sequence[Target] | PathLike | None = None,
    closure: str | None = None,
    standard: Any = STANDARD,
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
        shock_years: Years to keep out of the forecasts, by default 2020-2022, and with `[]` none. A
            mapping gives each year 0 to leave it out, or 1 to keep it with no warning.
        targets: A list of `mb.Target`, or a TOML file of them.
        closure: How life tables end. An open last age group lives 1 / m years, unless this is `"extend"`.
            Above a closed one, `"kannisto"` extends the rates, and the default is `"temporary"`.
        standard: A standard population, as for `mb.asdr`. One that is by sex has its sexes added together.
        paths: The number of simulated paths.
        seed: Fixes the paths.
        command: The command or code that made `data` and this page, which the page then shows.

    Returns:
        The `Report` that was written, with its `path`, `summary`, `findings`, `warnings` and `omitted`.

    Examples:
        >>> data = mb.example().select(sex="male", ages=(90, 100), years=(2017, 2019)).total()  # simulated
        >>> report = mb.write_report(data, "report.html", horizon=2, paths=10)
        >>> len(report.findings) > 0
        True
    """
    require_type("write_report", data, MortalityData, "data from mb.read, mb.from_frame or mb.example")
    require_type("write_report", path, (str, os.PathLike), "the path of the page to write")
    if command is not None:
        require_type("command", command, str, "text")
    get_backend(backend)
    settings = Settings(
        backend=backend,
        horizon=chosen.count_up_to("horizon", horizon, chosen.LONGEST_HORIZON),
        jump_off=require_choice("jump_off", jump_off, ("fitted", "observed")),
        coding_years=chosen.coding_years_of(data, coding_years),
        shock_years=chosen.shock_years_of(data, shock_years),
        targets=chosen.targets_of(data, targets),
        closure=require_choice("closure", closure, CLOSURES),
        standard=chosen.standard_of(standard),
        paths=chosen.count_up_to("paths", paths, chosen.MOST_PATHS),
        seed=resolve_seed(require_count("seed", seed, least=0)),
    )
    cautions = caution_on_pair(shock_years, data["year"].values) if settings.shock_years else []
    # Entered first, so that a folder that cannot be written to is found before the long work.
    with replacing(path) as scratch:
        from mortbridge.report.page import compose

        page = compose(data, settings, command, cautions)
        scratch.write_bytes(page.html().encode(errors="replace"))
    return Report(Path(path), page.sentences(), page.warnings, page.omitted(), page.summary())
