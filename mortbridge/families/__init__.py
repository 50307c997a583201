"""The likelihoods of deaths, with a file for each. Importing its file here makes a family known by name."""

from mortbridge.families.cells import Cells
from mortbridge.families.family import Family, RFamily
from mortbridge.families.poisson import POISSON

__all__ = ["POISSON", "Cells", "Family", "RFamily"]
