# mortbridge from R: a data frame of deaths in, and data frames of results out.
library(reticulate)
mb <- import("mortbridge")

# Any data frame with these columns will do. These deaths are simulated.
deaths <- expand.grid(age = 55:89, year = 1990:2019, cause = c("Heart", "Cancer"))
deaths$exposure <- 50000 * exp(-0.04 * (deaths$age - 55))
improvement <- ifelse(deaths$cause == "Heart", 0.03, 0.01)
rate <- exp(-11 + 0.09 * deaths$age - improvement * (deaths$year - 1990))
set.seed(1)
deaths$deaths <- rpois(nrow(deaths), deaths$exposure * rate)

data <- mb$from_frame(deaths, open_age = FALSE)
data <- data$select(ages = tuple(60L, 89L))
fit <- mb$fit(data, "lc")
future <- mb$forecast(fit, horizon = 20L, breaks = NULL, seed = 1L)

# One variable of a result as a data frame. Older releases of reticulate do not convert those of pandas 3.
frame <- function(result, name) {
  columns <- r_to_py(result)$to_frame(name)$to_dict("list")
  as.data.frame(lapply(py_to_r(columns), unlist))
}
kappa <- frame(fit, "kappa")
rates <- frame(future, "rate")
bands <- frame(future, "total_quantile")
print(subset(rates, age == 65 & year == 2039))
print(future)
