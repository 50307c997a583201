# Writes mortality objects as the packages StMoMo and demography lay them out.
# In: the folder to write to. Out: central.rds, initial.rds, demog.rda, several.rda, frame.rds,
# workspace.rda and mixed.rds.
folder <- commandArgs(trailingOnly = TRUE)[1]
ages <- 60:62
years <- 2000:2001
deaths <- matrix(c(10L, 20L, 30L, 40L, NA, 60L), 3, dimnames = list(ages, years))
exposure <- matrix(1000 * (1:6), 3, dimnames = list(ages, years))

central <- structure(
  list(Dxt = deaths, Ext = exposure, ages = ages, years = years, type = "central", series = "male", label = "Utopia"),
  class = "StMoMoData"
)
saveRDS(central, file.path(folder, "central.rds"))

initial <- central
initial$Ext <- exposure + deaths / 2
initial$type <- "initial"
saveRDS(initial, file.path(folder, "initial.rds"), compress = "xz", version = 2)

demog <- structure(
  list(
    type = "mortality", label = "Utopia", lambda = 0, year = years, age = ages,
    rate = list(female = deaths / exposure / 2, male = deaths / exposure, total = 0.75 * deaths / exposure),
    pop = list(female = exposure, male = exposure, total = 2 * exposure)
  ),
  class = "demogdata"
)
save(demog, file = file.path(folder, "demog.rda"), compress = "bzip2")
save(central, demog, file = file.path(folder, "several.rda"))

frame <- data.frame(expand.grid(age = ages, year = years), sex = factor("male"), deaths = c(deaths), exposure = c(exposure))
saveRDS(frame, file.path(folder, "frame.rds"))

# Data among other things, as in a saved workspace.
rate <- compiler::cmpfun(function(deaths, exposure) deaths / exposure)
model <- glm(deaths ~ age, poisson, frame, offset = log(exposure))
settings <- new.env()
bytes <- as.raw(1:3)
counts <- table(frame$age, frame$year)
lookup <- data.frame(code = 1:2, name = c("a", "b"))
save(rate, model, settings, bytes, counts, lookup, frame, file = file.path(folder, "workspace.rda"))
saveRDS(list(rate = rate, model = model, utopia = central), file.path(folder, "mixed.rds"))
