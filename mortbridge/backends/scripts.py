"""Finding the R scripts, which needs no R."""

from pathlib import Path


def r_scripts_folder() -> Path:
    """The folder of the plain R scripts behind `backend="r"`, each of which works with `source()` alone.

    Returns:
        Its path.

    Examples:
        >>> (mb.r_scripts_folder() / "fit_poisson.R").is_file()
        True
    """
    package = Path(__file__).parents[1]
    # They are inside an installed package, and beside it in a checkout.
    return package / "r_scripts" if (package / "r_scripts").is_dir() else package.parent / "r_scripts"
