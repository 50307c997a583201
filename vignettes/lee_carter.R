# Lee-Carter by gnm, from R alone.
#
# Usage: Rscript lee_carter.R SCRIPTS_FOLDER DATA.rds KAPPA.csv
paths <- commandArgs(trailingOnly = TRUE)
source(file.path(paths[1], "fit_poisson.R"))

data <- readRDS(paths[2])
fit <- fit_poisson(data$Dxt, data$Ext)
stopifnot(fit$converged)

# The script applies no constraints. These are the usual ones: beta sums to 1, and kappa to 0.
kappa <- drop(fit$kappa) * sum(fit$beta)
write.csv(data.frame(year = data$years, kappa = kappa - mean(kappa)), paths[3], row.names = FALSE)
