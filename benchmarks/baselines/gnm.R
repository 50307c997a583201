# Time gnm on each cause in a table. rh starts from lc's estimates, as StMoMo advises; that fit is not timed.
#
# In:  a CSV file with cause, age, year, deaths and exposure; the model (lc, apc or rh); how many fits to time.
# Out: one line of JSON: the median seconds per cause over the fits that ended, and each cause's best
#      log-likelihood. gnm starts a product of parameters at random, and now and then fails.
suppressPackageStartupMessages(library(gnm))
arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[1])
cells <- transform(cells, cohort = factor(year - age), age = factor(age), year = factor(year))
formula <- list(
  lc = deaths ~ -1 + age + Mult(age, year),
  apc = deaths ~ -1 + age + year + cohort,
  rh = deaths ~ -1 + age + Mult(age, year) + cohort
)[[arguments[2]]]

start_from_lee_carter <- function(one) {
  for (seed in 1:20) {
    set.seed(seed)
    fit <- suppressWarnings(
      gnm(deaths ~ -1 + age + Mult(age, year), offset = log(exposure), family = poisson, data = one, verbose = FALSE)
    )
    if (isTRUE(fit$converged)) break
  }
  # Every parameter is kept, aliased or not. The cohorts follow them, less the first, which is the reference.
  c(parameters(fit), rep(0, nlevels(one$cohort) - 1))
}

runs <- lapply(split(cells, factor(cells$cause, unique(cells$cause))), function(one) {
  ended <- NULL
  start <- if (arguments[2] == "rh") start_from_lee_carter(one)
  for (seed in 1:20) {
    set.seed(seed)
    seconds <- system.time(fit <- suppressWarnings(
      gnm(formula, offset = log(exposure), family = poisson, data = one, start = start, verbose = FALSE)
    ), gcFirst = FALSE)[["elapsed"]]
    if (is.null(fit)) next
    ended <- rbind(ended, c(seconds, sum(one$deaths * log(fitted(fit)) - fitted(fit) - lgamma(one$deaths + 1))))
    if (nrow(ended) == as.integer(arguments[3])) break
  }
  ended
})
cat(sprintf(
  '{"seconds": %.6f, "loglik": [%s]}\n',
  mean(vapply(runs, function(run) median(run[, 1]), 0)),
  paste(sprintf("%.6f", vapply(runs, function(run) max(run[, 2]), 0)), collapse = ", ")
))
