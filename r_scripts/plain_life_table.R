# Period life tables, forwards from the first age, as in Preston, Heuveline and Guillot (2001, chapter 3).
#
# In:  deaths, by cause, age and year; exposure, by age and year; age and width of the groups, the last width being
#      Inf if it is open; method, "uniform" or "constant-hazard"; sex, "female", "male" or anything else for both.
# Out: list(q, l, d, L, e), by age and year, for one person at the first age.
plain_life_table <- function(deaths, exposure, age, width, method = "uniform", sex = "both") {
  rates <- colSums(deaths) / exposure
  for_sex <- function(female, male) switch(sex, female = female, male = male, (female + male) / 2)

  one_year <- function(m) {
    a <- width / 2
    if (age[1] == 0 && width[1] == 1) {
      # Coale and Demeny's years lived by the infants and children who die.
      high <- isTRUE(m[1] >= 0.107)
      a[1] <- if (high) for_sex(0.350, 0.330) else for_sex(0.053 + 2.800 * m[1], 0.045 + 2.684 * m[1])
      if (isTRUE(width[2] == 4)) {
        a[2] <- if (high) for_sex(1.361, 1.352) else for_sex(1.522 - 1.518 * m[1], 1.651 - 2.816 * m[1])
      }
    }
    q <- if (method == "uniform") pmin(width * m / (1 + (width - a) * m), 1) else -expm1(-width * m)
    q[is.infinite(width)] <- 1
    # Whatever the method, the years lived in a group are its deaths over its rate.
    lived <- ifelse(m > 0, q / m, width)
    alive <- function(from) cumprod(c(1, 1 - q[from:length(q)]))[seq_len(length(q) - from + 1)]
    e <- vapply(seq_along(q), function(from) sum(alive(from) * lived[from:length(q)]), 0)
    list(q = q, l = alive(1), d = alive(1) * q, L = alive(1) * lived, e = e)
  }
  tables <- apply(rates, 2, one_year)
  columns <- c(q = "q", l = "l", d = "d", L = "L", e = "e")
  lapply(columns, function(column) matrix(sapply(tables, `[[`, column), length(age)))
}
