# An additive model of thin-plate smooths and steps, by mgcv (Villegas et al., 2021, equations 5.9 and D.1).
#
# In:  response (a vector); covariates (a matrix, one column for each smooth); sizes (each smooth's number
#      of basis functions); indicators (a matrix, one column for each step, or NULL); exposure (a vector
#      for Poisson deaths, or NULL for a Gaussian response); penalty (for each smooth, the multiplier of
#      its integrated squared second derivative, or NULL to choose by GCV or UBRE).
# Out: list(intercept, terms (a matrix like covariates), step, step_se, edf, converged).
additive_model <- function(response, covariates, sizes = rep(10, ncol(covariates)), indicators = NULL,
                           exposure = NULL, penalty = NULL) {
  colnames(covariates) <- paste0("x", seq_len(ncol(covariates)))
  frame <- data.frame(response, covariates)
  frame$indicators <- indicators
  smooths <- sprintf("s(%s, k = %d)", colnames(covariates), as.integer(sizes))
  family <- if (is.null(exposure)) stats::gaussian() else stats::poisson()
  # The AIC is not used, and takes most of the time in warning of each fractional count.
  family$aic <- function(...) NA
  fit <- mgcv::gam(
    stats::reformulate(c(if (!is.null(indicators)) "indicators", smooths), "response"),
    family = family,
    data = frame,
    offset = if (!is.null(exposure)) log(exposure),
    sp = penalty,
    control = mgcv::gam.control(scalePenalty = is.null(penalty))
  )
  steps <- startsWith(names(fit$coefficients), "indicators")
  terms <- mgcv::predict.gam(fit, type = "terms")[, sprintf("s(%s)", colnames(covariates)), drop = FALSE]
  list(
    intercept = fit$coefficients[[1]],
    terms = unname(terms),
    step = unname(fit$coefficients[steps]),
    step_se = sqrt(diag(fit$Vp)[steps]),
    edf = sum(fit$edf),
    converged = fit$converged
  )
}
