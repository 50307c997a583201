"""Figures of decompositions and of standardised rates."""
