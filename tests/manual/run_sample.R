# Run a sample from the manual. A call into StMoMo, which is no dependency, is only parsed where that is missing.
#
# Usage: Rscript run_sample.R SAMPLE.R
local({
  for (statement in parse(commandArgs(trailingOnly = TRUE))) {
    if (!"StMoMo" %in% all.names(statement) || requireNamespace("StMoMo", quietly = TRUE)) {
      eval(statement, globalenv())
    }
  }
})
