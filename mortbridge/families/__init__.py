"""The likelihoods of deaths, with a file for each. Importing its file here makes a family known by name."""

from mortbridge.families.binomial import BINOMIAL
from mortbridge.families.cells import Cells
from mortbridge.families.family import Family, RFamily
from mortbridge.families.negative_binomial import NEGATIVE_BINOMIAL
from mortbridge.families.poisson import POISSON

#: The families that `fit` takes by name.
FAMILIES: dict[str, Family] = {family.name: family for family in (POISSON, BINOMIAL, NEGATIVE_BINOMIAL)}

__all__ = ["BINOMIAL", "FAMILIES", "NEGATIVE_BINOMIAL", "POISSON", "Cells", "Family", "RFamily"]
