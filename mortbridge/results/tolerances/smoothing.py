"""Tolerances for smooth surfaces, coding breaks and the `pci` fits that are adjusted for them."""

from dataclasses import replace
from functools import partial

from mortbridge.results.tolerances import Tolerance


def surface_tolerances(chosen: bool) -> dict[str, Tolerance | None]:
    """For `smooth`, whose backends share a basis. `chosen` says that each sought its own penalties."""
    if not chosen:
        same = "the same basis and penalty"
        return {
            "rate": Tolerance(same, absolute=1e-14, relative=1e-6),
            "improvement": Tolerance(same, absolute=1e-6),
            **dict.fromkeys(["edf", "deviance", "bic"], Tolerance(same, absolute=1e-4, relative=1e-7)),
            "dispersion": Tolerance(same, relative=1e-6),
        }
    search = "two searches stop at slightly different penalties"
    return {
        "rate": Tolerance(search, absolute=1e-9, relative=5e-3),
        # Set by the nearly empty corners of rare causes. Where there are deaths the gap is about 1e-5.
        "improvement": Tolerance(search, absolute=1e-3),
        "penalty": None,  # where the BIC is flat, penalties far apart give the same surface
        "edf": Tolerance(search, absolute=0.05),
        "deviance": Tolerance(search, absolute=0.5, relative=1e-5),
        "dispersion": Tolerance(search, relative=1e-3),
        "bic": Tolerance("the lowest BIC is the same, wherever it is found", absolute=0.02, relative=1e-5),
    }


def coding_break_tolerances(chosen: bool, cases: int) -> dict[str, Tolerance | None]:
    """For `coding_breaks` with `cases` ratios. `chosen` says that each backend sought its own penalty."""
    if not chosen:
        same = "the same basis and penalty"
        return {
            **dict.fromkeys(["log_se", "edf"], Tolerance(same, absolute=1e-5)),
            **dict.fromkeys(["ratio", "lower", "upper", "se", "fitted"], Tolerance(same, 1e-9, 1e-5)),
            "significant": Tolerance(same),
        }
    # With under 20 cases, 95% would leave no room for even one on the edge of its interval.
    share = min(0.95, max(0.5, 1 - 1.001 / cases))
    own = "each backend chooses its own penalty"
    most = partial(Tolerance, share=share, statistical=True)
    return {
        "ratio": Tolerance(f"within 1.25 standard errors: {own}", 1e-6, 1.25, "se", statistical=True),
        "significant": most("the same verdict in 95% of cases"),
        **dict.fromkeys(["lower", "upper"], most("within 1.25 standard errors in 95%", 1e-6, 1.25, "se")),
        **dict.fromkeys(["se", "log_se"], most("within a quarter in 95% of cases", 1e-6, 0.25)),
        "fitted": most("within 1% in 95% of years", relative=0.01),
        "edf": None,  # it measures the penalty
    }


def adjusted_pci_tolerances(smooth: bool, span: int | None = None) -> dict[str, Tolerance | None]:
    """For `pci` with coding steps or smooth terms. `span` is the years that a fit with `coding_se` covers.

    Steps may differ by 1.25 standard errors, as in `coding_breaks`, and so may whatever they move.
    """
    own = partial(Tolerance, "each backend chooses its own penalties", statistical=True)
    stepped = partial(own, relative=1.25, scale="coding_se") if span else own
    yearly = ("kappa", "alternative_kappa", "period_deviation", "improvement", "coding_step")
    average = Tolerance("within 0.02 points", absolute=2e-4, statistical=True)
    if span:
        reason = "within 0.02 points, and the share of any step's allowance"
        average = replace(average, reason=reason, relative=1.25 / span, scale="coding_se")
    shared: dict[str, Tolerance | None] = {
        "average_improvement": average,
        **dict.fromkeys(yearly, stepped(absolute=2e-3)),
        **dict.fromkeys(["gamma", "alternative_gamma", "cohort_deviation"], own(absolute=5e-3)),
        **dict.fromkeys(["level_alpha", "level_kappa", "level_gamma"], stepped(absolute=0.02)),
        "coding_se": own(absolute=1e-6, relative=0.5),
    }
    if not smooth:
        return shared
    return shared | {
        "rate": own(absolute=1e-9, relative=0.02),
        **dict.fromkeys(["loglik", "deviance", "bic"], own(absolute=2.0)),
        "npar": own(absolute=0.5),
    }


def table_tolerances(adjusted: bool) -> dict[str, Tolerance | None]:
    """For the tables made from a `pci` fit, which agree as closely as the fits do."""
    names = ("average_improvement", "period_deviation", "cohort_deviation")
    if not adjusted:
        return dict.fromkeys(names, Tolerance("follows from the fit's parameters", absolute=1e-6))
    return {name: adjusted_pci_tolerances(smooth=True)[name] for name in names}
