# The versions of R and of some packages.
#
# In:  packages (names).
# Out: a list of version strings, named "R" and then by package.
package_versions <- function(packages) {
  versions <- lapply(packages, function(name) as.character(utils::packageVersion(name)))
  c(list(R = as.character(getRversion())), stats::setNames(versions, packages))
}
