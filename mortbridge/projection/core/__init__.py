"""What all forecasting methods share: their contract and registry, one runner, the result and its paths."""
