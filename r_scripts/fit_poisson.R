# Maximum likelihood, by gnm and by default Poisson, for
#
#   log m(x, t) = sum_i alpha_i(x) by_year_i(t) + sum_k beta_k(x) kappa_k(t) + by_cohort(x) gamma(t - x)
#
# In:  deaths, exposure  age x year matrices; a cell with exposure 0 is left out
#      by_year           one row per alpha: its known function of year
#      by_age            one row per kappa: its known beta, or a row of NA where beta is to be estimated
#      by_cohort         the known function of age that multiplies gamma, or NULL for no cohort term
#      start             NULL, or what an earlier call returned for similar data
#      seed, tries       the random starts of a model with an estimated beta; a NULL seed draws from the caller's stream
#      family            a family for glm. With the log link the response is the deaths; with any other it is
#                        deaths over exposure, which is then the initial one
#      weights, offset   of each cell in the likelihood, and a known part of its predictor
#      trendless         whether gamma is held free of a linear trend (Hunt and Villegas, 2015)
# Out: list(alpha, beta, kappa, gamma, deviance, converged). No constraints are applied, and a parameter
#      that is aliased or has no cells is 0. The defaults fit the Lee-Carter model; quasipoisson has the
#      Poisson's estimates, and takes fractional deaths.
fit_poisson <- function(deaths, exposure, by_year = matrix(1, 1, ncol(deaths)),
                        by_age = matrix(NA_real_, 1, nrow(deaths)), by_cohort = NULL,
                        start = NULL, seed = 1, tries = if (is.null(by_cohort)) 8 else 3,
                        family = stats::quasipoisson(), weights = 1, offset = 0, trendless = FALSE) {
  # gnm looks for Mult() both on the search path and from the formula.
  suppressPackageStartupMessages(library(gnm))
  Mult <- gnm::Mult
  n_age <- nrow(deaths)
  n_year <- ncol(deaths)
  used <- exposure > 0
  x <- row(deaths)[used]
  t <- col(deaths)[used]
  free <- which(is.na(by_age[, 1]))
  known <- setdiff(seq_len(nrow(by_age)), free)
  n_cohort <- if (is.null(by_cohort)) 0 else n_age + n_year - 1
  cells <- list(y = deaths[used], prior = array(weights, dim(used))[used], shift = array(offset, dim(used))[used])
  if (family$link == "log") {
    cells$shift <- cells$shift + log(exposure[used])
  } else {
    cells$y <- cells$y / exposure[used]
    cells$prior <- cells$prior * exposure[used]
  }
  cells$age <- factor(x)
  cells$year <- factor(t)
  ages <- sort(unique(x))
  years <- sort(unique(t))

  # Gamma is this matrix times the coefficients of the cohorts.
  allowed <- diag(n_cohort)
  born <- if (trendless) unique((t - x + n_age)[by_cohort[x] != 0])
  if (length(born) > 1) {
    line <- born - mean(born)
    allowed[born, born] <- allowed[born, born] - tcrossprod(line) / sum(line^2)
  }

  indicators <- function(index, size, value) outer(index, seq_len(size), "==") * value
  design <- function(beta, terms) {
    do.call(cbind, c(
      list(matrix(0, length(x), 0)),
      lapply(seq_len(nrow(by_year)), function(i) indicators(x, n_age, by_year[i, t])),
      lapply(seq_len(nrow(by_age)), function(k) indicators(t, n_year, beta[k, x] * (k %in% terms))),
      if (n_cohort) list(allowed[t - x + n_age, , drop = FALSE] * by_cohort[x])
    ))
  }
  flatten <- function(p) c(base::t(p$alpha), base::t(p$kappa), p$gamma)
  unflatten <- function(theta, beta) {
    part <- rep(1:3, c(nrow(by_year) * n_age, nrow(by_age) * n_year, n_cohort))
    list(
      alpha = matrix(theta[part == 1], ncol = n_age, byrow = TRUE), beta = beta,
      kappa = matrix(theta[part == 2], ncol = n_year, byrow = TRUE), gamma = drop(allowed %*% theta[part == 3])
    )
  }
  run <- function(linear, products, from, steps = 500, tolerance = if (products) 1e-7 else 1e-12) {
    cells$linear <- linear
    terms <- c(if (ncol(linear)) "linear", if (products) sprintf("Mult(age, year, inst = %d)", seq_len(products)))
    gnm::gnm(
      stats::reformulate(c(terms, "offset(shift)"), "y", intercept = FALSE),
      family = family, data = cells, weights = prior, start = from,
      tolerance = tolerance, iterMax = steps, verbose = FALSE, x = FALSE, model = FALSE
    )
  }
  # Full pivoting keeps a well-conditioned set of columns; R's default would drop the last that it can.
  independent <- function(full) {
    size <- sqrt(colSums(full^2))
    if (!any(size > 0)) {
      return(integer(0))
    }
    pivoted <- qr(sweep(full, 2, size + (size == 0), "/"), LAPACK = TRUE)
    sort(pivoted$pivot[which(abs(diag(pivoted$qr)) > 1e-8)])
  }

  # The model is linear once every beta is given.
  fit_linear <- function(beta) {
    full <- design(beta, seq_len(nrow(by_age)))
    kept <- independent(full)
    fit <- run(full[, kept, drop = FALSE], 0, NULL, steps = 100)
    # The test is on the relative change in the deviance. Where the fit is exact, that change is all rounding.
    rounding <- 100 * .Machine$double.eps * sum(cells$y * cells$prior) / (0.1 + abs(fit$deviance))
    if (!fit$converged && rounding > 1e-12) {
      fit <- run(full[, kept, drop = FALSE], 0, NULL, steps = 100, tolerance = rounding)
    }
    theta <- replace(numeric(ncol(full)), kept, stats::coef(fit))
    c(unflatten(replace(theta, is.na(theta), 0), beta), deviance = fit$deviance, converged = fit$converged)
  }
  # With one age or one year there is no product to estimate, and gnm takes no factor of one level.
  if (!length(free) || length(ages) == 1 || length(years) == 1) {
    return(fit_linear(replace(by_age, is.na(by_age), 1)))
  }

  full <- design(replace(by_age, is.na(by_age), 0), known)
  kept <- independent(full)
  fit_products <- function(from, steps = 500) {
    linear <- qr.coef(qr(full[, kept, drop = FALSE]), full %*% flatten(from))
    products <- unlist(lapply(free, function(k) c(from$beta[k, ages], from$kappa[k, years])))
    fit <- tryCatch(run(full[, kept, drop = FALSE], length(free), c(linear, products), steps), error = function(e) NULL)
    if (is.null(fit) || !is.finite(fit$deviance)) {
      return(NULL)
    }
    found <- replace(unname(stats::coef(fit)), is.na(stats::coef(fit)), 0)
    p <- unflatten(replace(numeric(ncol(full)), kept, found[seq_along(kept)]), replace(by_age, is.na(by_age), 0))
    products <- matrix(found[length(kept) + seq_along(products)], ncol = length(free))
    p$beta[free, ages] <- base::t(products[seq_along(ages), ])
    p$kappa[free, years] <- base::t(products[-seq_along(ages), ])
    c(p, deviance = fit$deviance, converged = fit$converged)
  }

  best <- if (!is.null(start)) fit_products(start)
  if (isTRUE(best$converged)) {
    return(best)
  }
  # Begin from the fit without cohorts, or from the first age profiles of the residuals, and from random betas.
  # A weak trend has several maxima, so go on until the best has been reached three times.
  if (!is.null(seed)) {
    # The caller's random numbers go on afterwards as they would have.
    state <- get0(".Random.seed", envir = globalenv(), inherits = FALSE)
    on.exit(if (is.null(state)) rm(".Random.seed", envir = globalenv()) else assign(".Random.seed", state, globalenv()))
    set.seed(seed)
  }
  reached <- 0
  for (try in seq_len(tries)) {
    beta <- by_age
    beta[free, ] <- stats::rnorm(length(free) * n_age, mean = if (try == 2) 3 else 0)
    if (try == 1 && n_cohort) {
      if (!is.null(seed)) set.seed(seed)
      beta <- fit_poisson(deaths, exposure, by_year, by_age, seed = NULL, family = family, weights = weights, offset = offset)$beta
    } else if (try == 1 || (try == 3 && !n_cohort)) {
      residual <- log((deaths + 0.5) / exposure) - offset
      residual <- ifelse(used, residual - rowMeans(ifelse(used, residual, NA), na.rm = TRUE), 0)
      weight <- sqrt(rowMeans(deaths) + 0.5)
      profiles <- svd(residual * weight)$u
      beta[free, ] <- base::t(profiles[, pmin(seq_along(free) + (try == 3), ncol(profiles))] / weight)
    }
    fit <- tryCatch(fit_products(fit_linear(beta), if (n_cohort) 150 else 500), error = function(e) NULL)
    if (is.null(fit)) next
    if (is.null(best) || fit$deviance < best$deviance - 1e-3) {
      best <- fit
      reached <- 0
    }
    if (fit$converged && fit$deviance < best$deviance + 1e-3) {
      best <- fit
      reached <- reached + 1
    }
    if (reached >= if (n_cohort) 1 else 3) break
  }
  if (is.null(best)) stop("gnm failed from all ", tries, " starts")
  best
}
