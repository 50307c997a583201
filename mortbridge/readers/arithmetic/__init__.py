"""What the numbers show, whatever the labels say: totals, subtotals, and details that count twice."""
