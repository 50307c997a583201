# The evidence for one shift in a mean: the largest R-squared of any split, which orders series as the largest F
# of Quandt (1960) does.
#
# In:  values, min_length (of a segment).
# Out: list(share).
largest_shift <- function(values, min_length = 5) {
  errors <- vapply(min_length:(length(values) - min_length), function(before) {
    sum(stats::lm.fit(cbind(1, seq_along(values) > before), values)$residuals^2)
  }, 0)
  list(share = 1 - min(errors) / sum((values - mean(values))^2))
}
