# The standard deviations and correlations of the shocks to several indices.
#
# In:  residuals, a matrix with one centred series per row and 0 for no value; freedom, each row's degrees of
#      freedom.
# Out: list(sigma, correlation, unit), the last being the rows at unit length. A row of zeros is independent of
#      the rest.
spread_of_shocks <- function(residuals, freedom = rep(ncol(residuals) - 1, nrow(residuals))) {
  squares <- rowSums(residuals^2)
  varies <- sqrt(squares) > 1e-9
  correlation <- diag(nrow(residuals))
  if (any(varies)) {
    shocks <- t(residuals[varies, , drop = FALSE])
    correlation[varies, varies] <- stats::cov.wt(shocks, cor = TRUE, center = FALSE)$cor
    diag(correlation) <- 1
  }
  list(
    sigma = sqrt(squares / pmax(freedom, 1)),
    correlation = pmin(pmax(correlation, -1), 1),
    unit = residuals / ifelse(varies, sqrt(squares), Inf)
  )
}
