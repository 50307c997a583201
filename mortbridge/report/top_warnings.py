"""The warnings that open a report: each of them once, and the gravest first."""

from mortbridge.report.study import TARGETED, Study
from mortbridge.report.wording import capital, listing

#: A warning that more parts give is one about the data, and names none of them.
MOST_SUBJECTS = 3


def of_library(study: Study) -> tuple[list[str], list[str], set[str]]:
    """The warnings on forecasts that are not plausible; the other warnings; and the texts that they hold.

    What is made from a forecast repeats its warnings, so those are put down to the forecast alone. Warnings
    of other parts that differ only in their places are shown once, and stay in their sections' notes.
    """
    verdicts = []
    inherited = []
    others = []
    shown = set()
    openings = set()
    for text, subjects in study.warnings.items():
        forecasts = [subject for subject in subjects if subject in study.forecast_names]
        opening = text.partition(": ")[0]
        if not forecasts and opening in openings:
            continue
        openings.add(opening)
        shown.add(text)
        named = list(dict.fromkeys(forecasts or subjects))
        warning = text
        if forecasts or len(named) <= MOST_SUBJECTS:
            warning = f"{capital(listing(named))}: {text}"
        if text not in study.verdicts:
            others.append(warning)
        elif named == [TARGETED] and not _targets_are_to_blame(study):
            inherited.append(
                f"{TARGETED} is not plausible either: the targets do not mend {study.published_name}."
            )
        else:
            verdicts.append(warning)
    return verdicts + inherited, others, shown


def _targets_are_to_blame(study: Study) -> bool:
    """Whether some population's forecast is plausible without the targets, and not with them."""
    return bool((study.published()["plausible"] & ~study.targeted()["plausible"]).any())
