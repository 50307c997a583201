# A temporary life annuity of 1 a year in advance, payment by payment (Dickson, Hardy and Waters, 2020, chapter 5).
#
# In:  rates, central death rates by age group and year; ages, the groups' lower bounds; years; is_open, whether the
#      last group is; age, of the annuitant at the start of the first year; term, in years; interest; frequency, the
#      payments in a year.
# Out: list(value). Deaths are uniform over a year of age, but in an open group the hazard is constant.
plain_annuity <- function(rates, ages, years, is_open, age, term, interest, frequency = 1) {
  if (anyNA(rates)) {
    return(list(value = NA_real_))
  }
  value <- 0
  alive <- 1
  for (elapsed in seq_len(term) - 1) {
    group <- findInterval(age + elapsed, ages)
    # Where the years are some way apart, the log rate is straight between them.
    m <- if (all(rates[group, ] > 0)) exp(stats::approx(years, log(rates[group, ]), years[1] + elapsed)$y) else 0
    survival <- function(part) {
      if (is_open && group == length(ages)) exp(-m * part) else 1 - part * min(m / (1 + m / 2), 1)
    }
    parts <- (seq_len(frequency) - 1) / frequency
    value <- value + alive * sum(survival(parts) / (1 + interest)^(elapsed + parts)) / frequency
    alive <- alive * survival(1)
  }
  list(value = value)
}
