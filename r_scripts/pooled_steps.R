# The series in which to look for a break that several indices share: the first principal component of their
# standardised steps, over the columns that they all have. One index gives its own standardised steps.
#
# In:  index, a matrix with one index per row and NA for no value; recoded, true for a column that no step may
#      reach or cross; fewest, the steps that a search needs.
# Out: list(values, ends, members): the series, with mean 0 and mean square 1; the column at which each step ends;
#      and the rows that take part, having enough steps that vary. The series is empty if they share too few.
pooled_steps <- function(index, recoded = logical(ncol(index)), fewest = 10) {
  common_steps <- function(rows) {
    levels <- t(index[rows, , drop = FALSE])
    known <- which(stats::complete.cases(levels))
    kept <- which(diff(cumsum(recoded)[known]) == 0)
    ends <- known[kept + 1]
    starts <- known[kept]
    list(steps = (levels[ends, , drop = FALSE] - levels[starts, , drop = FALSE]) / (ends - starts), ends = ends)
  }
  # Steps that differ only by rounding have no break.
  can_shift <- function(steps) length(steps) >= fewest && diff(range(steps)) > 1e-7 * max(abs(steps)) + 1e-9

  members <- vapply(seq_len(nrow(index)), function(row) can_shift(common_steps(row)$steps), TRUE)
  nothing <- list(values = numeric(0), ends = numeric(0), members = members)
  if (!any(members)) {
    return(nothing)
  }
  common <- common_steps(members)
  varying <- vapply(seq_len(sum(members)), function(member) can_shift(common$steps[, member]), TRUE)
  if (!any(varying)) {
    return(nothing)
  }
  components <- stats::prcomp(common$steps[, varying, drop = FALSE], scale. = TRUE)
  pooled <- components$x[, 1] * if (components$rotation[1, 1] < 0) -1 else 1
  list(values = pooled / sqrt(mean(pooled^2)), ends = common$ends, members = members)
}
