# Run the manual's script, and write what went in and what came out to the working folder.
#
# Usage: Rscript through_reticulate.R SCRIPT.R
source(commandArgs(trailingOnly = TRUE))
for (name in c("deaths", "kappa", "rates", "bands")) {
  stopifnot(is.data.frame(get(name)))
  write.csv(get(name), paste0(name, ".csv"), row.names = FALSE)
}
broken <- mb$forecast(fit, 5L, breaks = list(Heart = 2005L), shock_years = list(2010L, 2011L), paths = 10L)
stopifnot(subset(frame(broken, "break_year"), cause == "Heart")$break_year == 2005)
writeLines(tryCatch(mb$fit(data, "lc", backend = "r"), error = conditionMessage), "refusal.txt")
