# A Poisson log-linear trend in the death rate of each series.
#
# In:  deaths and exposure (series x times; a cell with no exposure is left out), time (one per column).
# Out: coefficients (series x 2: the log rate at time 0, and its slope), converged (one per series).
log_linear_trends <- function(deaths, exposure, time) {
  fits <- lapply(seq_len(nrow(deaths)), function(i) {
    used <- exposure[i, ] > 0
    # The quasi family has the Poisson estimates, and takes fractional deaths.
    stats::glm.fit(
      cbind(1, time[used]), deaths[i, used],
      offset = log(exposure[i, used]), family = stats::quasipoisson(),
      control = stats::glm.control(epsilon = 1e-9, maxit = 100)
    )
  })
  list(
    coefficients = t(vapply(fits, function(fit) unname(fit$coefficients), numeric(2))),
    converged = vapply(fits, function(fit) fit$converged, logical(1))
  )
}
