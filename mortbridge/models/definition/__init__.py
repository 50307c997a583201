"""What a model is: its terms, the named models, and a model laid on one grid of ages and years."""
