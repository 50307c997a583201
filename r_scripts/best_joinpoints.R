# Joinpoint regression by exhaustive search: one weighted least-squares fit for each placement.
#
# In:  values and weight (series x times), time, design (times x columns, with a constant and time),
#      allowed (by time: whether a joinpoint may lie there),
#      most (joinpoints; that many must fit), spacing (observations beyond and between joinpoints).
# Out: list(fits): for 0, 1, ... most joinpoints, a list of position (series x joinpoints, in time),
#      coefficients (series x columns, then the change of slope at each joinpoint) and squares (by series).
best_joinpoints <- function(values, weight, time, design, allowed, most = 3, spacing = 2) {
  hinges <- pmax(outer(time, time, "-"), 0)

  placements <- function(count) {
    if (count == 0) return(matrix(integer(0), 0, 1))
    spaced <- utils::combn(length(time) - spacing * (count + 1), count) + spacing * seq_len(count)
    spaced[, colSums(matrix(!allowed[spaced], count)) == 0, drop = FALSE]
  }

  best_fit <- function(y, w, candidates) {
    root <- sqrt(w)
    weighted_design <- design * root
    weighted_hinges <- hinges * root
    squares <- vapply(seq_len(ncol(candidates)), function(i) {
      sum(stats::.lm.fit(cbind(weighted_design, weighted_hinges[, candidates[, i]]), y * root)$residuals^2)
    }, numeric(1))
    position <- candidates[, which.min(squares)]
    fit <- stats::lm.wfit(cbind(design, hinges[, position]), y, w)
    coefficients <- replace(unname(fit$coefficients), is.na(fit$coefficients), 0)
    list(position = position, coefficients = coefficients, squares = sum(w * fit$residuals^2))
  }

  fits <- lapply(0:most, function(count) {
    candidates <- placements(count)
    each <- lapply(seq_len(nrow(values)), function(i) best_fit(values[i, ], weight[i, ], candidates))
    rows <- function(name) matrix(as.numeric(unlist(lapply(each, `[[`, name))), nrow(values), byrow = TRUE)
    list(position = rows("position"), coefficients = rows("coefficients"), squares = c(rows("squares")))
  })
  list(fits = fits)
}
