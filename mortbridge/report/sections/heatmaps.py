"""Improvement as colour: smooth heatmaps, and stripes."""

from collections.abc import Iterator

import mortbridge as mb
from mortbridge.data import MortalityData
from mortbridge.models.pci.variants import inner_cohorts
from mortbridge.report.blocks import Block, Chart, Outline, Series, Table
from mortbridge.report.study import Study, adults, total_and_largest
from mortbridge.report.wording import age_span, each_population

#: Rows of stripes that fit on a printed page.
MOST_ROWS = 42
#: Surfaces to smooth, over all the populations.
MOST_SURFACES = 24
#: The improvement, in percent a year, at which the colours are deepest.
CAP = 8


def heatmaps(study: Study) -> Iterator[Block]:
    data, scope = _largest(study, MOST_SURFACES)
    surface = mb.smooth(data, overdispersion=True, backend=study.settings.backend)
    yield Chart(
        surface,
        "Smooth improvement by age and year",
        f"{scope} Blue is improvement and red is worsening. An upright band is something that happened in "
        "those years, which may be a change of coding; a diagonal one follows a birth cohort.",
        "year",
        "improvement, % a year",
        [Series("Improvement", 100 * surface["improvement"].isel(year=slice(1, None)), "cells")],
        {"cause": data.causes},
        rows="age",
        cap=CAP,
        decimals=1,
    )


def stripes(study: Study) -> Iterator[Block]:
    data, scope = _largest(study, MOST_ROWS)
    single = data.ungroup()
    chosen = study.settings
    fit = mb.fit(single, "pci", coding_years=chosen.coding_years, backend=chosen.backend)
    coding = " Significant steps at the coding years are taken out." if "coding_step" in fit else ""
    was_grouped = single["age"].size > data["age"].size
    blurred = " The single ages are estimated from groups, which blurs the cohorts." if was_grouped else ""
    deviations = {
        "year": fit["period_deviation"].isel(year=slice(1, None)),
        "cohort": fit["cohort_deviation"].sel(cohort=inner_cohorts(fit)),
    }
    for dim, deviation in deviations.items():
        yield Chart(
            fit,
            f"Improvement stripes by {dim}",
            f"{scope} Each row has the {dim}s that did better (blue) or worse (red) than the cause's average "
            f"improvement. For a rare cause, much of that is chance. A white row has too few deaths for "
            f"such effects, and a grey one has none.{coding}" + (blurred if dim == "cohort" else ""),
            dim,
            "above the average, % a year",
            [Series("Improvement", 100 * deviation, "cells")],
            rows="cause",
            cap=CAP,
            decimals=1,
        )
    table = mb.deviation_table(fit)
    yield Table(
        table,
        "Improvement by period and cohort",
        table.table().reset_index(),
        caption="The stripes averaged over periods and bands of cohorts, in percent a year.",
    )


def _largest(study: Study, room: int) -> tuple[MortalityData, str]:
    """As many series as a figure has room for, and a sentence that says which."""
    study.require_rates()
    most = room // len(list(each_population(study.data["exposure"]))) - 1
    data = total_and_largest(adults(study.data), most)
    causes = len(study.data.causes)
    some = f", for all causes together and the {most} largest of {causes}" if causes > most else ""
    return data, f"Ages {age_span(data.dataset)}{some}."


OUTLINE = Outline(
    "heatmaps",
    "Diagnostics: improvement by age, year and cohort",
    "Each cause is taken alone here, so that a small cause shows as clearly as a large one (Villegas et al., "
    "2021).",
    {"heatmaps": heatmaps, "stripes": stripes},
    folded=True,
)
