"""Tolerances for smooth surfaces, coding breaks and the `pci` fits that are adjusted for them."""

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
        "rate": Tolerance(search, absolute=1e-10, relative=2e-3),
        "improvement": Tolerance(search, absolute=2e-4),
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
