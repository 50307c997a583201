# Ordinary least squares, as for the coefficients of a vector autoregression.
#
# In:  design and responses, matrices with one row per observation.
# Out: list(coefficients), one column per response; 0 for an aliased column of the design.
regress <- function(design, responses) {
  coefficients <- matrix(stats::lm.fit(design, responses)$coefficients, ncol(design))
  list(coefficients = replace(coefficients, is.na(coefficients), 0))
}
