# The choice among splits of a series into segments with their own means, by BIC as strucchange counts it: two
# parameters for each segment.
#
# In:  values, with a variance of about 1; splits, a list in which each gives the length of the series before each
#      shift. numeric(0) stands for no shift.
# Out: list(split, bic): the first split with the lowest BIC, and the BIC of each.
lowest_bic <- function(values, splits) {
  n <- length(values)
  bic <- vapply(splits, function(split) {
    fit <- stats::lm.fit(cbind(1, outer(seq_len(n), split, ">")), values)
    # Without a floor, rounding in a perfect fit could pay for more shifts.
    n * log(max(mean(fit$residuals^2), 1e-10)) + 2 * fit$rank * log(n)
  }, 0)
  list(split = splits[[which.min(bic)]], bic = unname(bic))
}
