# mgcv's own way to a smooth surface or a smooth age-period-cohort fit, penalties included.
#
# Usage: Rscript mgcv_smooths.R table.csv surface|pci
# Prints one JSON object: seconds (the median of three fits), and the fitted log rate of each row.
arguments <- commandArgs(trailingOnly = TRUE)
table <- utils::read.csv(arguments[1])
table$cohort <- table$year - table$age
model <- switch(arguments[2],
  surface = deaths ~ te(age, year, bs = "ps", k = c(17, 13)) + offset(log(exposure)),
  pci = deaths ~ s(age) + s(year) + s(cohort) + offset(log(exposure))
)
invisible(loadNamespace("mgcv"))
seconds <- numeric(3)
for (i in seq_along(seconds)) {
  seconds[i] <- system.time(fit <- mgcv::gam(model, stats::poisson(), table))[["elapsed"]]
}
log_rate <- paste(log(stats::fitted(fit) / table$exposure), collapse = ",")
cat(sprintf('{"seconds": %f, "log_rate": [%s]}\n', stats::median(seconds), log_rate))
