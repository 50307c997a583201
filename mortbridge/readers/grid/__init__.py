"""From rows to one grid: the chosen part, shared age groups, disjoint causes, and their exposure."""
