# Call a routine for another program: no console output, and an error as a value.
#
# In:  routine (a function), arguments (a named list), name (for the message).
# Out: list(value = ...) or list(error = "text").
#
# The routine draws from R's default generator, whichever the caller has chosen. The caller's generator and
# random state are left as they were, and a caller who had no seed still has none.
# Warnings are dropped, since each routine reports convergence in its own result.
call_quietly <- function(routine, arguments, name) {
  state <- get0(".Random.seed", envir = globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    # R warns whenever its sampler of before 3.6 is chosen.
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(state)) {
      rm(".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", state, envir = globalenv())
    }
  })
  set.seed(1, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  tryCatch(
    list(value = suppressMessages(suppressWarnings(do.call(routine, arguments)))),
    error = function(e) list(error = paste0("R stopped in ", name, ": ", conditionMessage(e)))
  )
}
