# Directly standardised death rates per 100,000, with the gamma interval of Fay and Feuer (1997).
#
# In:  deaths, by cause, age and year; exposure, by age and year; age, the lower bounds of their groups; bounds and
#      people, of the standard's groups, each of which is made of whole groups of the data; level, of the interval.
# Out: list(asdr, lower, upper), by cause and year.
plain_standardised_rates <- function(deaths, exposure, age, bounds, people, level = 0.95) {
  group <- findInterval(age, bounds)
  per_death <- 1e5 * people / sum(people) / rowsum(exposure, group)
  largest <- apply(per_death, 2, max)
  gamma_quantile <- function(p, mean, variance) stats::qgamma(p, mean^2 / variance, scale = variance / mean)

  asdr <- lower <- upper <- matrix(0, dim(deaths)[1], ncol(exposure))
  for (cause in seq_len(nrow(asdr))) {
    counts <- rowsum(matrix(deaths[cause, , ], length(age)), group)
    rate <- colSums(per_death * counts)
    variance <- colSums(per_death^2 * counts)
    asdr[cause, ] <- rate
    lower[cause, ] <- ifelse(rate > 0, gamma_quantile((1 - level) / 2, rate, variance), 0)
    upper[cause, ] <- gamma_quantile((1 + level) / 2, rate + largest, variance + largest^2)
  }
  list(asdr = asdr, lower = lower, upper = upper)
}
