# Call a routine for another program: no console output, and an error as a value.
#
# In:  routine (a function), arguments (a named list), name (for the message).
# Out: list(value = ...) or list(error = "text"). The caller's random state is left as it was.
#
# Warnings are dropped, since each routine reports convergence in its own result.
call_quietly <- function(routine, arguments, name) {
  state <- get0(".Random.seed", envir = globalenv(), inherits = FALSE)
  on.exit(if (!is.null(state)) assign(".Random.seed", state, envir = globalenv()))
  tryCatch(
    list(value = suppressMessages(suppressWarnings(do.call(routine, arguments)))),
    error = function(e) list(error = paste0("R stopped in ", name, ": ", conditionMessage(e)))
  )
}
