# Random walks whose drift may change at given kinks, by the weighted means of their steps.
#
# In:  index, a matrix with one walk per row and NA for no value; kinks, a logical matrix like it, true at the
#      last point of an old trend; recoded, true for a column that no step may reach or cross.
# Out: list(means, residuals, count, since_break). By row and column: the mean step of the column's segment, and
#      the residual of the step that ends there, on the scale of one column; 0 for none. By row: the number of
#      steps, and the columns that those of the last segment span. The drift is the last column of means.
fit_walks <- function(index, kinks = array(FALSE, dim(index)), recoded = logical(ncol(index))) {
  columns <- ncol(index)
  regime <- cumsum(recoded)
  means <- residuals <- array(0, dim(index))
  count <- since_break <- numeric(nrow(index))
  for (row in seq_len(nrow(index))) {
    known <- which(!is.na(index[row, ]))
    kept <- diff(regime[known]) == 0
    if (!any(kept)) next
    ends <- known[-1][kept]
    span <- diff(known)[kept]
    step <- diff(index[row, known])[kept] / span
    segment <- c(0, cumsum(kinks[row, -columns]))
    for (one in unique(segment[ends])) {
      inside <- segment[ends] == one
      # The mean of a step over several columns has that many times the precision.
      means[row, segment == one] <- stats::weighted.mean(step[inside], span[inside])
    }
    residuals[row, ends] <- (step - means[row, ends]) * sqrt(span)
    count[row] <- length(step)
    since_break[row] <- sum(span[segment[ends] == segment[columns]])
  }
  list(means = means, residuals = residuals, count = count, since_break = since_break)
}
