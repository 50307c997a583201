# The weighted mean square of each series' differences, which tells steps that last from noise that does not.
#
# In:  values, a matrix with one series per row and NA for no value; weight, by column; lag and differences, as
#      for diff(). A difference has the least weight of its columns.
# Out: list(mean_square), by row; 0 where no difference has weight.
mean_square_change <- function(values, weight = rep(1, ncol(values)), lag = 1, differences = 1) {
  starts <- seq_len(max(ncol(values) - lag * differences, 0))
  least <- vapply(starts, function(start) min(weight[start + lag * 0:differences]), 0)
  mean_square <- apply(values, 1, function(series) {
    stats::weighted.mean(diff(series, lag, differences)^2, least, na.rm = TRUE)
  })
  list(mean_square = replace(mean_square, is.na(mean_square), 0))
}
