# The size of a negative binomial (theta, in MASS), by maximum likelihood with the means held.
#
# In:  deaths, fitted, weights  vectors with one value for each cell; deaths may be fractional
#      smallest, largest        the range to search
# Out: list(size), which is Inf where the likelihood still rises at `largest` and is highest in the Poisson limit.
fit_size <- function(deaths, fitted, weights = rep(1, length(deaths)), smallest = 1e-3, largest = 1e3 * max(fitted)) {
  loglik <- function(size) {
    if (is.infinite(size)) {
      return(sum(weights * (deaths * log(fitted) - fitted - lgamma(deaths + 1))))
    }
    ways <- -log(deaths + size) - lbeta(deaths + 1, size)
    sum(weights * (ways - deaths * log1p(size / fitted) - size * log1p(fitted / size)))
  }
  # The likelihood can have several maxima, and theta.ml() finds one at most, so a grid is searched as well.
  grid <- exp(seq(log(smallest), log(largest), length.out = 40))
  best <- which.max(vapply(grid, loglik, 0))
  around <- log(grid[c(max(best - 1, 1), min(best + 1, length(grid)))])
  size <- exp(stats::optimize(function(s) loglik(exp(s)), around, maximum = TRUE, tol = 1e-9)$maximum)
  newton <- tryCatch(
    as.numeric(suppressWarnings(MASS::theta.ml(deaths, fitted, sum(weights), weights, limit = 60, eps = 1e-9 * size))),
    error = function(e) NA
  )
  if (isTRUE(abs(newton / size - 1) < 1e-3)) size <- newton
  list(size = if (size > 0.99 * largest) Inf else size)
}
