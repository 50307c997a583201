# The exact least-squares splits of a series into segments with their own means, by strucchange.
#
# In:  values, min_length (of a segment), max_breaks (that many must fit).
# Out: list(splits): for 1, 2, ... max_breaks shifts, the length of the series before each shift.
best_splits <- function(values, min_length = 5, max_breaks = 1) {
  # strucchange declines the one case with no choice, where every segment has the least length.
  searched <- min(max_breaks, ceiling(length(values) / min_length) - 2)
  if (searched > 0) search <- strucchange::breakpoints(values ~ 1, h = min_length, breaks = searched)
  splits <- lapply(seq_len(max_breaks), function(count) {
    if (count > searched) min_length * seq_len(count) else strucchange::breakpoints(search, breaks = count)$breakpoints
  })
  list(splits = splits)
}
