"""The forecast of the Li-Lee model: a common random walk, and each population's return to it."""
