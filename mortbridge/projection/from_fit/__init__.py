"""The published method: the indices of a fitted model, continued (Boumezoued et al., 2019)."""
