"""Cross-tables as statistical offices print them, reduced by general rules to labels and values."""
