# The common cohort effect model (Cairns, 2023), by alternating fits, which are Poisson by default:
#
#   log m(j, x, t) = sum_i alpha_i(j, x) by_year_i(t) + sum_k by_age_k(x) kappa_k(j, t) + sum_e delta(j, e) chi(e, t - x)
#
# Given chi, each cause is a GLM. Given delta, chi takes one weighted least-squares step, with each
# cause's own terms partialled out, since they would otherwise hold it back for thousands of rounds.
#
# In:  deaths, exposure  cause x age x year arrays; a cell with exposure 0 is left out
#      by_year, by_age   the known functions, one row per term
#      effects           the number of common effects
#      family            a family for glm, or a list with one for each cause. With the log link the response is
#                        the deaths; with any other it is deaths over exposure, which is then the initial one
#      weights, offset   of each cell in the likelihood, and a known part of its predictor
# Out: list(alpha, kappa, gamma, delta, chi, deviance, converged), cause first. No constraints are applied.
fit_common_cohorts <- function(deaths, exposure, by_year, by_age, effects, rounds = 60,
                               family = stats::quasipoisson(), weights = 1, offset = 0) {
  n_cause <- dim(deaths)[1]
  n_age <- dim(deaths)[2]
  n_year <- dim(deaths)[3]
  n_cohort <- n_age + n_year - 1
  indicators <- function(index, size, value = 1) outer(index, seq_len(size), "==") * value
  known <- function(values) replace(values, is.na(values), 0)
  causes <- lapply(seq_len(n_cause), function(j) {
    own_family <- if (inherits(family, "family")) family else family[[j]]
    used <- matrix(exposure[j, , ] > 0, n_age)
    x <- row(used)[used]
    t <- col(used)[used]
    own <- do.call(cbind, c(
      lapply(seq_len(nrow(by_year)), function(i) indicators(x, n_age, by_year[i, t])),
      lapply(seq_len(nrow(by_age)), function(k) indicators(t, n_year, by_age[k, x]))
    ))
    kept <- with(qr(own), sort(pivot[seq_len(rank)]))
    of_cause <- function(values) array(values, dim(deaths))[j, , ][used]
    trials <- if (own_family$link == "log") 1 else of_cause(exposure)
    list(
      y = of_cause(deaths) / trials, weights = of_cause(weights) * trials,
      offset = of_cause(offset) + log(of_cause(exposure) / trials), own = own[, kept, drop = FALSE],
      family = own_family, kept = kept, cohort = indicators(t - x + n_age, n_cohort)
    )
  })

  fit_cause <- function(cause, chi, before = NULL) {
    fit <- stats::glm.fit(
      cbind(cause$own, cause$cohort %*% chi), cause$y, cause$weights, offset = cause$offset,
      mustart = before$fitted.values, family = cause$family, control = list(epsilon = 1e-10, maxit = 100)
    )
    fit$delta <- known(fit$coefficients[-seq_along(cause$kept)])
    fit
  }
  # A cause's weighted least-squares problem in its gamma alone, as a small triangular system.
  partial_out <- function(cause, fit, gamma) {
    slope <- cause$family$mu.eta(fit$linear.predictors)
    root <- sqrt(cause$weights * slope * (slope / cause$family$variance(fit$fitted.values)))
    working <- cause$cohort %*% gamma + (cause$y - fit$fitted.values) / slope
    left <- qr.resid(qr(cause$own * root), cbind(cause$cohort, working) * root)
    small <- with(svd(left, nu = 0), base::t(v) * d)
    list(x = small[, seq_len(n_cohort), drop = FALSE], y = small[, n_cohort + 1])
  }
  # The least-squares solution of least norm: polynomials in the cohort are not identified.
  solve_least <- function(normal, right) {
    with(eigen(normal, symmetric = TRUE), {
      kept <- values > 1e-11 * values[1]
      vectors[, kept, drop = FALSE] %*% (crossprod(vectors[, kept, drop = FALSE], right) / values[kept])
    })
  }
  improve_chi <- function(problems, chi) {
    normal <- lapply(problems, function(p) crossprod(p$x))
    right <- lapply(problems, function(p) crossprod(p$x, p$y))
    before <- Inf
    for (i in 1:100) {
      fits <- lapply(problems, function(p) stats::lm.fit(p$x %*% chi, p$y))
      squares <- sum(vapply(fits, function(fit) sum(fit$residuals^2), 0))
      if (before - squares < 1e-9) break
      before <- squares
      delta <- lapply(fits, function(fit) known(fit$coefficients))
      found <- solve_least(
        Reduce(`+`, Map(function(d, n) kronecker(tcrossprod(d), n), delta, normal)),
        Reduce(`+`, Map(function(d, r) kronecker(d, r), delta, right))
      )
      chi <- qr.Q(qr(matrix(found, n_cohort)))
    }
    list(chi = chi, squares = squares)
  }

  chi <- matrix(0, n_cohort, 0)
  fits <- lapply(causes, fit_cause, chi)
  deviance <- Inf
  converged <- FALSE
  for (round in seq_len(rounds)) {
    problems <- Map(function(cause, fit) partial_out(cause, fit, chi %*% fit$delta), causes, fits)
    trials <- list(chi)
    if (round == 1) {
      separate <- sapply(problems, function(p) solve_least(crossprod(p$x), crossprod(p$x, p$y)))
      size <- vapply(problems, function(p) sqrt(sum(p$x^2)), 0)
      trials <- list(svd(separate, nu = effects)$u, svd(sweep(separate, 2, size, "*"), nu = effects)$u)
    }
    trials <- lapply(trials, improve_chi, problems = problems)
    chi <- trials[[which.min(vapply(trials, `[[`, 0, "squares"))]]$chi
    fits <- Map(fit_cause, causes, list(chi), fits)
    before <- deviance
    deviance <- sum(vapply(fits, `[[`, 0, "deviance"))
    converged <- abs(before - deviance) < 1e-8 && all(vapply(fits, `[[`, TRUE, "converged"))
    if (converged) break
  }

  n_alpha <- nrow(by_year) * n_age
  own <- mapply(function(cause, fit) {
    replace(numeric(n_alpha + nrow(by_age) * n_year), cause$kept, known(fit$coefficients[seq_along(cause$kept)]))
  }, causes, fits)
  delta <- do.call(rbind, lapply(fits, function(fit) unname(fit$delta)))
  list(
    alpha = aperm(array(own[seq_len(n_alpha), ], c(n_age, nrow(by_year), n_cause))),
    kappa = aperm(array(own[-seq_len(n_alpha), ], c(n_year, nrow(by_age), n_cause))),
    gamma = tcrossprod(delta, chi), delta = delta, chi = base::t(chi), deviance = deviance, converged = converged
  )
}
