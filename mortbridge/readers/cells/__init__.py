"""What the text of one cell means: the name of a column, a label, an age group or a number."""
