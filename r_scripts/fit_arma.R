# An ARMA model with a mean, by exact maximum likelihood in the forecast package.
#
# In:  values (NA is a gap), ar and ma (the orders), horizon.
# Out: list(ar, ma, mean, residuals, forecast), or NULL if the likelihood has no stationary maximum.
fit_arma <- function(values, ar = 1, ma = 0, horizon = 10) {
  attempt <- function(method, transform) {
    fit <- tryCatch(
      forecast::Arima(
        values, order = c(ar, 0, ma), method = method, transform.pars = transform, SSinit = "Rossignol2011",
        optim.control = list(reltol = 1e-13, maxit = 1000, ndeps = rep(1e-5, ar + ma + 1))
      ),
      error = function(e) NULL
    )
    # Next to a unit root, arima() drops the first value from the likelihood, which makes a false maximum.
    if (!is.null(fit) && all(Mod(polyroot(c(1, -fit$model$phi))) > 1.0001)) fit
  }
  fits <- Filter(Negate(is.null), list(attempt("ML", TRUE), attempt("CSS-ML", TRUE), attempt("ML", FALSE)))
  if (!length(fits)) {
    return(NULL)
  }
  fit <- fits[[which.max(round(vapply(fits, `[[`, 0, "loglik"), 6))]]
  estimates <- unname(stats::coef(fit))
  list(
    ar = estimates[seq_len(ar)], ma = estimates[ar + seq_len(ma)], mean = estimates[ar + ma + 1],
    residuals = as.numeric(stats::residuals(fit)), forecast = as.numeric(forecast::forecast(fit, h = horizon)$mean)
  )
}
