# Two-dimensional Poisson P-splines, fitted by mgcv with the penalty given through paraPen.
#
# In:  deaths, exposure (matrices, ages by years; a cell with zero exposure is left out); age_basis,
#      year_basis (matrices, one row for each age or year); penalty (age and year, or NULL to minimise
#      deviance + edf_cost * edf); powers (the powers of ten between which each penalty is sought).
# Out: list(log_rate (a matrix like deaths), penalty, edf, converged).
#
# mgcv's own search takes half a minute for one surface, so optim makes the search, on the two small bases.
smooth_surface <- function(deaths, exposure, age_basis, year_basis, penalty = NULL,
                           edf_cost = log(sum(exposure > 0)), powers = c(-4, 8)) {
  size <- c(ncol(age_basis), ncol(year_basis))
  second <- function(n) if (n > 2) diff(diag(n), differences = 2) else matrix(0, 1, n)
  roots <- list(diag(size[2]) %x% second(size[1]), second(size[2]) %x% diag(size[1]))
  roughness <- lapply(roots, crossprod)
  row_tensor <- function(basis) mgcv::tensor.prod.model.matrix(list(basis, basis))
  age_pairs <- row_tensor(age_basis)
  year_pairs <- row_tensor(year_basis)
  used <- exposure > 0

  log_rate <- function(b) age_basis %*% tcrossprod(matrix(b, size[1]), year_basis)
  expected <- function(b) exposure * exp(pmin(log_rate(b), 100))
  project <- function(values) c(crossprod(age_basis, values %*% year_basis))
  gram <- function(weight) {
    pairs <- array(crossprod(age_pairs, weight %*% year_pairs), rep(size, each = 2))
    matrix(aperm(pairs, c(1, 3, 2, 4)), prod(size))
  }
  deviance <- function(b) sum(stats::poisson()$dev.resids(deaths[used], expected(b)[used], 1))
  roughness_of <- function(b) vapply(roots, function(root) sum((root %*% b)^2), 0)
  pulls <- function(b, sp) sapply(1:2, function(k) sp[k] * crossprod(roots[[k]], roots[[k]] %*% b))
  factorise <- function(information, sp) chol(information + sp[1] * roughness[[1]] + sp[2] * roughness[[2]])
  solve_by <- function(factor, v) backsolve(factor, backsolve(factor, v, transpose = TRUE))

  newton <- function(b, sp) {
    loss <- function(b) deviance(b) + sum(sp * roughness_of(b))
    for (iteration in 1:200) {
      information <- gram(expected(b))
      factor <- factorise(information, sp)
      score <- project(deaths - expected(b)) - rowSums(pulls(b, sp))
      step <- solve_by(factor, score)
      gain <- sum(step * score)
      before <- loss(b)
      while (sum(step * score) > 1e-4 && !isTRUE(loss(b + step) <= before)) step <- step / 2
      b <- b + step
      if (gain < 1e-9) break
    }
    list(b = b, sp = sp, information = information, factor = factor)
  }

  first_sp <- if (is.null(penalty)) rep(10^mean(powers), 2) else penalty
  weight <- deaths + pmin(exposure * sum(deaths) / sum(exposure), 0.5)
  crude <- project(ifelse(used, weight * log(weight / exposure), 0))
  last <- newton(solve_by(factorise(gram(weight), first_sp), crude), first_sp)

  if (is.null(penalty)) {
    score <- project(deaths - expected(last$b))
    grid <- as.matrix(expand.grid(rep(list(seq(powers[1] + 1, powers[2] - 1, length.out = 6)), 2)))
    approximate <- apply(10^grid, 1, function(sp) {
      factor <- factorise(last$information, sp)
      step <- solve_by(factor, score - rowSums(pulls(last$b, sp)))
      sum(step * (last$information %*% step - 2 * score)) + edf_cost * sum(chol2inv(factor) * last$information)
    })
    near <- as.matrix(stats::dist(grid, "maximum")) < 1.5 * (grid[2, 1] - grid[1, 1])
    lowest_near <- apply(near, 1, function(neighbours) min(approximate[neighbours]))
    valleys <- which(approximate <= lowest_near & approximate < min(approximate) + 10)
    edf <- function(factor, information) sum(chol2inv(factor) * information)
    criterion <- function(power) {
      last <<- newton(last$b, 10^power)
      deviance(last$b) + edf_cost * edf(last$factor, last$information)
    }
    descents <- lapply(valleys, function(i) {
      stats::optim(grid[i, ], criterion, method = "L-BFGS-B", lower = powers[1], upper = powers[2])
    })
    penalty <- 10^descents[[which.min(vapply(descents, `[[`, 0, "value"))]]$par
    last <- newton(last$b, penalty)
  }

  # mgcv refuses more coefficients than rows. Cutting each cell into equal parts leaves the likelihood as it is.
  parts <- prod(size) %/% sum(used) + 1
  rows <- rep(which(used), parts)
  frame <- list(y = deaths[rows] / parts, x = (year_basis %x% age_basis)[rows, , drop = FALSE])
  active <- size > 2
  family <- stats::poisson()
  family$aic <- function(...) NA # not used, and it warns of each fractional count
  fit <- mgcv::gam(
    y ~ x - 1,
    family = family, data = frame, offset = log(exposure[rows] / parts), start = last$b,
    paraPen = if (any(active)) list(x = c(roughness[active], list(sp = penalty[active])))
  )
  list(
    log_rate = log_rate(fit$coefficients),
    penalty = unname(penalty),
    edf = sum(fit$edf),
    converged = fit$converged
  )
}
