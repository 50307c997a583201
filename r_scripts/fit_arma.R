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
# Out: list(order = c(ar, ma)), of the model with a mean whose AICc is lowest. One does not count if it has an
#      autoregressive root under 1.001 in size, or a moving-average one under 1.01.
choose_arma <- function(values, most = 2) {
  orders <- subset(expand.grid(ma = 0:most, ar = 0:most), ar + ma <= most)
  n <- sum(!is.na(values))
  aicc <- mapply(function(ar, ma) {
    fit <- likeliest_arma(values, ar, ma, TRUE)
    if (is.null(fit)) {
      return(Inf)
    }
    usable <- all(Mod(polyroot(c(1, -fit$model$phi))) >= 1.001, Mod(polyroot(c(1, fit$model$theta))) >= 1.01)
    k <- ar + ma + 2
    if (usable) fit$aic + 2 * k * (k + 1) / (n - k - 1) else Inf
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
  attempt <- function(method, transform, init = NULL) {
    fit <- tryCatch(
      forecast::Arima(
        values, order = c(ar, 0, ma), include.mean = mean, method = method, transform.pars = transform, init = init,
        SSinit = "Rossignol2011", optim.control = list(reltol = 1e-13, maxit = 1000, ndeps = rep(1e-5, ar + ma + mean))
      ),
      error = function(e) NULL
    )
    if (is.null(fit) || any(Mod(polyroot(c(1, -fit$model$phi))) <= 1.0001)) {
      return(NULL)
    }
    # arima() drops the first value from the likelihood once its variance is 1e4 times a shock's, as it is next
    # to a unit root. That makes a false maximum.
    first <- stats::makeARIMA(fit$model$phi, fit$model$theta, numeric(), SSinit = "Rossignol2011")$Pn[1, 1]
    if (first < 1e4) fit
  }
  fits <- Filter(Negate(is.null), list(attempt("ML", TRUE), attempt("CSS-ML", TRUE), attempt("ML", FALSE)))
  if (!length(fits) && ar) {
    # Yule-Walker estimates are stationary, and lie away from that false maximum.
    start <- stats::ar.yw(values, aic = FALSE, order.max = ar, demean = mean, na.action = stats::na.pass)$ar
    fits <- Filter(Negate(is.null), list(attempt("ML", FALSE, c(start, numeric(ma + mean)))))
  }
  if (length(fits)) fits[[which.max(round(vapply(fits, `[[`, 0, "loglik"), 6))]]
}
