"""What keeps a forecast from misleading: the check of its result, and what is held level or warned of."""
