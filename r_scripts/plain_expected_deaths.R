# The deaths that a Poisson trend in each age's log rate leads one to expect in a later year. Each age's slope has a
# normal prior about the slope of all ages, and that has one about 0.
#
# In:  deaths and exposure, by age and year: the baseline, and last the later year; years; the priors' standard
#      deviations.
# Out: list(expected), by age.
plain_expected_deaths <- function(deaths, exposure, years, common_sd = 0.1, own_sd = 0.02) {
  later <- length(years)
  fitted <- function(age, slope) {
    trend <- exposure[age, ] * exp(slope * (years - years[later]))
    trend * sum(deaths[age, -later]) / sum(trend[-later])
  }
  most_probable <- function(ages, prior, sd) {
    score <- function(slope) {
      misfit <- vapply(ages, function(age) sum(((deaths[age, ] - fitted(age, slope)) * (years - mean(years)))[-later]), 0)
      sum(misfit) - (slope - prior) / sd^2
    }
    stats::uniroot(score, c(-1, 1), extendInt = "downX", tol = 1e-15)$root
  }
  ages <- seq_len(nrow(deaths))
  if (anyNA(deaths) || anyNA(exposure) || any(exposure == 0)) {
    return(list(expected = rep(NA_real_, length(ages))))
  }
  common <- most_probable(ages, 0, common_sd)
  list(expected = vapply(ages, function(age) fitted(age, most_probable(age, common, own_sd))[later], 0))
}
