"""A base table carried forward by a scale or a forecast."""
