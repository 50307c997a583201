# Reads what to_rds wrote, and says what R sees.
# In: a folder with one.rds, many.rds and frames.rds. Out: the same folder's one.csv, many.csv and asdr.csv.
folder <- commandArgs(trailingOnly = TRUE)[1]
read <- function(name) readRDS(file.path(folder, paste0(name, ".rds")))
write <- function(table, name) write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE)

one <- read("one")
stopifnot(
  inherits(one, "StMoMoData"),
  identical(names(one), c("Dxt", "Ext", "ages", "years", "type", "series", "label")),
  identical(dimnames(one$Dxt), list(as.character(one$ages), as.character(one$years))),
  one$type == "central", one$series == "male", !any(is.nan(one$Dxt))
)
write(data.frame(expand.grid(age = one$ages, year = one$years), deaths = c(one$Dxt), exposure = c(one$Ext)), "one")

many <- read("many")
stopifnot(all(vapply(many, inherits, TRUE, "StMoMoData")))
write(data.frame(name = names(many), deaths = vapply(many, function(x) sum(x$Dxt, na.rm = TRUE), 0)), "many")

frames <- read("frames")
stopifnot(all(vapply(frames, is.data.frame, TRUE)), is.character(frames$asdr$cause), is.character(attr(frames, "notes")))
write(frames$asdr, "asdr")
