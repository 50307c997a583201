"""What the decompositions share: their base class, contributors, counts, and Poisson noise."""
