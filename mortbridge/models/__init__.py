"""Models of the log rate by age, period and cohort: definitions, fits, rankings and the bootstrap."""

from mortbridge.models.definition.terms import Age, AgeTrend, Cohort, Model, Orthogonal, Period
from mortbridge.models.joint.common_cohorts import CommonCohortFit
from mortbridge.models.joint.li_lee import LiLeeFit
from mortbridge.models.maximum_likelihood import fit
from mortbridge.models.period_indices import period_effects
from mortbridge.models.ranking import rank_common_cohorts, rank_models
from mortbridge.models.resampling import bootstrap
from mortbridge.models.results.fit import Fit
from mortbridge.released_names import keep_module_paths

__all__ = [
    "Age",
    "AgeTrend",
    "Cohort",
    "CommonCohortFit",
    "Fit",
    "LiLeeFit",
    "Model",
    "Orthogonal",
    "Period",
    "bootstrap",
    "fit",
    "period_effects",
    "rank_common_cohorts",
    "rank_models",
]

keep_module_paths(
    __name__,
    {
        "adjusted_pci": ["pci.adjusted"],
        "batches": ["estimation.batches", "mortbridge.execution.series"],
        "bootstrap": ["resampling"],
        "catalogue": ["definition.catalogue"],
        "common_cohorts": ["joint.common_cohorts"],
        "constraints": ["estimation.constraints"],
        "fit": ["results.fit", "joint.common_cohorts"],
        "fit_notes": ["results.notes"],
        "fit_variables": ["results.variables"],
        "fitting": ["maximum_likelihood"],
        "labelling": ["results.labelling"],
        "likelihood": ["mortbridge.families.poisson"],
        "null_space": ["estimation.null_space"],
        "pci_variants": ["pci.variants"],
        "period_effects": ["period_indices"],
        "screening": ["estimation.screening"],
        "smooth_pci": ["pci.levels"],
        "specification": ["definition.specification"],
        "terms": ["definition.terms"],
        "thin_ages": ["estimation.thin_ages"],
        "weights": ["estimation.weights"],
    },
)
