"""What each estimator takes and returns, whichever backend provides it."""
