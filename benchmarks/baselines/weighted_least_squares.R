# The time that lm.wfit takes to fit the period-cohort improvement model to one cause.
#
# In:  a CSV file with year, cohort, contribution and weight, one row per cell.
# Out: JSON with seconds (the median of five, for lm.wfit alone) and the fitted values.
cells <- read.csv(commandArgs(trailingOnly = TRUE)[1])
design <- stats::model.matrix(~ factor(year) + factor(cohort), cells)
fit <- stats::lm.wfit(design, cells$contribution, cells$weight)
seconds <- replicate(5, system.time(stats::lm.wfit(design, cells$contribution, cells$weight))[["elapsed"]])
fitted <- paste(sprintf("%.15g", fit$fitted.values), collapse = ",")
cat(sprintf('{"seconds": %g, "fitted": [%s]}\n', stats::median(seconds), fitted))
