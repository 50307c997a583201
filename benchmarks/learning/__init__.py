"""Learning the ensemble's constants from past forecasts: `python -m benchmarks.learning`."""
