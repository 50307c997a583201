# Load some packages, and say why any of them does not load.
#
# In:  packages (names).
# Out: a list of error messages, named by package. It is empty if all of them load.
load_packages <- function(packages) {
  failures <- list()
  for (name in packages) {
    loaded <- tryCatch(loadNamespace(name), error = conditionMessage)
    if (is.character(loaded)) failures[[name]] <- loaded
  }
  failures
}
