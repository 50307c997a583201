# An ARMA model, by exact maximum likelihood in the forecast package, and the choice of its orders.
#
# In:  values (NA is a gap), ar and ma (the orders), horizon, and whether the model has a mean.
# Out: list(ar, ma, mean, residuals, forecast), or NULL if the likelihood has no stationary maximum.
fit_arma <- function(values, ar = 1, ma = 0, horizon = 10, mean = TRUE) {
  fit <- likeliest_arma(values, ar, ma, mean)
  if (is.null(fit)) {
    return(NULL)
  }
  estimates <- unname(stats::coef(fit))
  list(
    ar = estimates[seq_len(ar)], ma = estimates[ar + seq_len(ma)], mean = if (mean) estimates[ar + ma + 1] else 0,
    residuals = as.numeric(stats::residuals(fit)), forecast = as.numeric(forecast::forecast(fit, h = horizon)$mean)
  )
}

# In:  values (NA is a gap), and the most that the two orders may add up to.
# Out: list(order = c(ar, ma)), of the model with a mean whose AICc is lowest. As in auto.arima(), one with a
#      root under 1.01 in size does not count.
choose_arma <- function(values, most = 2) {
  orders <- subset(expand.grid(ma = 0:most, ar = 0:most), ar + ma <= most)
  n <- sum(!is.na(values))
  aicc <- mapply(function(ar, ma) {
    fit <- likeliest_arma(values, ar, ma, TRUE)
    if (is.null(fit)) {
      return(Inf)
    }
    roots <- c(polyroot(c(1, -fit$model$phi)), polyroot(c(1, fit$model$theta)))
    k <- ar + ma + 2
    if (all(Mod(roots) >= 1.01)) fit$aic + 2 * k * (k + 1) / (n - k - 1) else Inf
  }, orders$ar, orders$ma)
  best <- which.min(aicc)
  list(order = c(orders$ar[best], orders$ma[best]))
}

# In:  values, with no gaps.
# Out: list(rejected): whether the KPSS test rejects a stationary level at 5%.
has_unit_root <- function(values) {
  list(rejected = forecast::ndiffs(values, alpha = 0.05, test = "kpss", type = "level", max.d = 1) > 0)
}

likeliest_arma <- function(values, ar, ma, mean) {
  attempt <- function(method, transform) {
    fit <- tryCatch(
      forecast::Arima(
        values, order = c(ar, 0, ma), include.mean = mean, method = method, transform.pars = transform,
        SSinit = "Rossignol2011", optim.control = list(reltol = 1e-13, maxit = 1000, ndeps = rep(1e-5, ar + ma + mean))
      ),
      error = function(e) NULL
    )
    # Next to a unit root, arima() drops the first value from the likelihood, which makes a false maximum.
    if (!is.null(fit) && all(Mod(polyroot(c(1, -fit$model$phi))) > 1.0001)) fit
  }
  fits <- Filter(Negate(is.null), list(attempt("ML", TRUE), attempt("CSS-ML", TRUE), attempt("ML", FALSE)))
  if (length(fits)) fits[[which.max(round(vapply(fits, `[[`, 0, "loglik"), 6))]]
}
