# Maximum likelihood, by glm.fit and by default Poisson, for an age pattern times one trend:
#
#   log m(x, t) = sum_i age_i by_age_i(x) + sum_k year_k by_year_k(t)
#
# In:  deaths, exposure  age x year matrices; a cell with exposure 0 is left out
#      by_age, by_year   one row for each known function of age, and of year
#      family            a family for glm. With the log link the response is the deaths; with any other it is
#                        deaths over exposure, which is then the initial one
#      weights, offset   of each cell in the likelihood, and a known part of its predictor
# Out: list(age, year, converged). A coefficient that is aliased or has no cells is 0.
fit_separable <- function(deaths, exposure, by_age, by_year, family = stats::quasipoisson(), weights = 1, offset = 0) {
  used <- exposure > 0
  design <- cbind(t(by_age)[row(deaths)[used], , drop = FALSE], t(by_year)[col(deaths)[used], , drop = FALSE])
  decomposed <- qr(design)
  kept <- decomposed$pivot[seq_len(decomposed$rank)]
  trials <- if (family$link == "log") 1 else exposure[used]
  fit <- stats::glm.fit(
    design[, kept, drop = FALSE], deaths[used] / trials, array(weights, dim(used))[used] * trials,
    offset = array(offset, dim(used))[used] + log(exposure[used] / trials), family = family, intercept = FALSE,
    mustart = (deaths[used] + exposure[used] * sum(deaths) / sum(exposure)) / 2 / trials,
    control = list(epsilon = 1e-10, maxit = 100)
  )
  theta <- replace(numeric(ncol(design)), kept, fit$coefficients)
  theta[is.na(theta)] <- 0
  of_age <- seq_along(theta) <= nrow(by_age)
  list(age = theta[of_age], year = theta[!of_age], converged = fit$converged)
}
