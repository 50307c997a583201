# Weighted least squares for several responses, under constraints that identify the model.
#
# In:  design (cells x parameters), constraints (rows x parameters; constraints %*% beta = 0),
#      weights (one per cell; a zero leaves the cell out), response (cells x series).
# Out: list(identified = FALSE) if the data leave a parameter open. Otherwise also
#      coefficients (parameters x series) and inverse, the constrained inverse of X'WX.
constrained_least_squares <- function(design, constraints, weights, response) {
  free <- diag(ncol(design))
  if (length(constraints) > 0) {
    free <- qr.Q(qr(t(constraints)), complete = TRUE)[, -seq_len(nrow(constraints)), drop = FALSE]
  }
  fit <- stats::lm.wfit(design %*% free, response, weights)
  if (fit$rank < ncol(free)) {
    return(list(identified = FALSE))
  }
  list(
    identified = TRUE,
    coefficients = free %*% fit$coefficients,
    inverse = free %*% chol2inv(qr.R(fit$qr)) %*% t(free)
  )
}
