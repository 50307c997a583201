# The underlying log rates of one series, by a Kalman filter for Poisson counts: first for what all ages did
# together in a year, and then for each age.
#
# In:  deaths and exposure, by age and year, both 0 in a cell that is left out; weight, by year, the share of its
#      update that counts; slope, by age, the expected change from one year to the next; common_movement and
#      own_movement, the variances about it, of all ages together and of one alone; recoded, by year, true where
#      the level may jump.
# Out: list(log_rate, common_error, own_error). The standard errors are those of the last year with data.
filter_counts <- function(deaths, exposure, weight = rep(1, ncol(deaths)), slope = 0, common_movement = 0.03^2,
                          own_movement = 0.02^2, recoded = logical(ncol(deaths))) {
  level <- log((rowSums(deaths) + 1e-9) / pmax(rowSums(exposure), 1e-300))
  common <- 1
  own <- rep(1, nrow(deaths))
  filtered <- list(log_rate = deaths, common_error = common, own_error = own)
  for (year in seq_len(ncol(deaths))) {
    jump <- if (recoded[year]) 1 else 0
    common <- common + common_movement + jump
    own <- own + own_movement + jump
    level <- level + slope
    if (any(exposure[, year] > 0)) {
      observed <- deaths[, year]
      expected <- exp(level) * exposure[, year]
      share <- 1 / (1 + own * expected)
      ratio <- (sum(share * observed) + 0.5) / (sum(share * expected) + 0.5)
      noise <- 1 / max(sum(observed), sum(expected), 1e-9)
      # A move that chance cannot explain, as in an epidemic, is taken whole.
      if (abs(log(ratio)) > 3 * sqrt(common + noise)) common <- 1
      together <- stats::weighted.mean(c(1, ratio), c(noise, common))
      common <- common * noise / (common + noise)
      # Each age has a gamma prior with mean 1, which its count updates.
      shape <- 1 / own + observed
      rate <- 1 / own + expected * together
      level <- level + weight[year] * log(together * shape / rate)
      own <- 1 / shape
      filtered$common_error <- sqrt(min(common, 1))
      filtered$own_error <- sqrt(pmin(own, 1))
    }
    filtered$log_rate[, year] <- level
  }
  filtered
}
