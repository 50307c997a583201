# Shifts in a mean by cross-entropy search (Priyadarshana and Sofronov, 2015), under the modified BIC of
# Zhang and Siegmund (2007).
#
# In:  values, min_length (of a segment), max_breaks (that many must fit), seed.
# Out: list(split, criterion): the length of the series before each shift, none if no shift pays, and
#      the modified BIC, which is 0 for no shift.
cross_entropy_split <- function(values, min_length = 5, max_breaks = 1, seed = 1,
                                draws = 300, elite = 15, restarts = 5) {
  n <- length(values)
  # The criterion depends on the scale of the series, which for kappa is arbitrary.
  sums <- c(0, cumsum((values - mean(values)) / stats::sd(values)))
  squares <- n - 1
  criterion <- function(split) {
    sizes <- diff(c(0, split, n))
    if (any(sizes < min_length)) {
      return(-Inf)
    }
    m <- length(split)
    within <- max(squares - sum(diff(sums[c(0, split, n) + 1])^2 / sizes), 1e-12)
    (n - m + 1) / 2 * log(squares / within) + lgamma((n - m + 1) / 2) - lgamma((n + 1) / 2) +
      m / 2 * log(squares) - sum(log(sizes)) / 2 + (1 / 2 - m) * log(n)
  }

  search <- function(m) {
    # Sorted draws of the slack, plus the least lengths, are always an admissible split.
    slack <- n - (m + 1) * min_length
    chance <- matrix(1 / (slack + 1), m, slack + 1)
    best <- min_length * seq_len(m)
    for (round in 1:30) {
      drawn <- matrix(vapply(seq_len(m), function(i) sample.int(slack + 1, draws, TRUE, chance[i, ]), integer(draws)), draws)
      drawn <- matrix(drawn[order(row(drawn), drawn)], draws, byrow = TRUE)
      splits <- sweep(drawn - 1, 2, min_length * seq_len(m), "+")
      top <- order(apply(splits, 1, criterion), decreasing = TRUE)[seq_len(elite)]
      if (criterion(splits[top[1], ]) > criterion(best)) best <- splits[top[1], ]
      shares <- vapply(seq_len(m), function(i) tabulate(drawn[top, i], slack + 1) / elite, numeric(slack + 1))
      chance <- 0.4 * chance + 0.6 * t(matrix(shares, ncol = m))
      if (all(apply(chance, 1, max) > 0.98)) break
    }
    polish(best)
  }
  # Sampling can stop next to the optimum, so move one shift at a time for as long as that pays.
  polish <- function(split) {
    moves <- unlist(lapply(seq_along(split), function(i) lapply(seq_len(n - 1), function(to) sort(c(split[-i], to)))), FALSE)
    best <- moves[[which.max(vapply(moves, criterion, 0))]]
    if (criterion(best) > criterion(split) + 1e-12) polish(best) else split
  }

  # The caller's random numbers go on afterwards as they would have.
  state <- get0(".Random.seed", envir = globalenv(), inherits = FALSE)
  on.exit(if (is.null(state)) rm(".Random.seed", envir = globalenv()) else assign(".Random.seed", state, globalenv()))
  set.seed(seed)
  found <- c(list(numeric(0)), lapply(rep(seq_len(max_breaks), each = restarts), search))
  heights <- vapply(found, criterion, 0)
  list(split = found[[which.max(heights)]], criterion = max(heights))
}
