# Fits one movie of sizes with R's msm, for the constant kernel: msm_peer.R FILE A RATE_SCALE.
# It prints JSON: the seconds of the fit, its estimates, and the log-likelihood at the given values.
library(msm)

arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1])
a <- as.numeric(arguments[2])
rate_scale <- as.numeric(arguments[3])

name_of <- function(sizes) paste(sort(sizes, decreasing = TRUE), collapse = "+")

partitions <- function(total, largest = total) {
  if (total == 0) return(list(integer()))
  do.call(c, lapply(seq_len(min(total, largest)), function(first) {
    lapply(partitions(total - first, first), function(rest) c(first, rest))
  }))
}

states <- partitions(sum(rows$size[rows$time == rows$time[1]]))
state_names <- vapply(states, name_of, "")

# The number of events that lead from one state to another.
ways <- matrix(0, length(states), length(states))
for (from in seq_along(states)) {
  sizes <- states[[from]]
  for (i in seq_along(sizes)) {
    merges <- lapply(seq_len(i - 1), function(j) c(sizes[-c(i, j)], sizes[i] + sizes[j]))
    splits <- lapply(seq_len(sizes[i] - 1), function(part) c(sizes[-i], part, sizes[i] - part))
    for (to in match(vapply(c(merges, splits), name_of, ""), state_names)) {
      ways[from, to] <- ways[from, to] + 1
    }
  }
}
is_split <- outer(lengths(states), lengths(states), "<")
by_rows <- function(entries) t(entries)[t(ways) > 0]

seen <- tapply(rows$size, rows$time, name_of)
frames <- data.frame(time = as.numeric(names(seen)), state = match(seen, state_names), one = 1)

# All merges share one rate, and all splits another. The number of ways enters as the fixed effect
# of a constant covariate.
fit <- function(merge_rate, split_rate, fixed, ...) {
  msm(state ~ time, data = frames, qmatrix = (ways > 0) * ifelse(is_split, split_rate, merge_rate),
      qconstraint = 1 + by_rows(is_split), covariates = ~one, center = FALSE,
      covinits = list(one = log(by_rows(ways))), fixedpars = fixed, use.deriv = FALSE, ...)
}

start <- 0.01 / median(diff(frames$time))
seconds <- system.time(
  best <- fit(start, start, 2 + seq_len(sum(ways > 0)), control = list(fnscale = nrow(frames)))
)[["elapsed"]]
rates <- exp(best$opt$par)

# msm takes the first frame as given, so its steady probability is added.
weights <- vapply(states, function(sizes) (2 * a)^length(sizes) / prod(factorial(table(sizes))), 0)
given <- fit(rate_scale, a * rate_scale, TRUE)
cat(sprintf('{"seconds": %g, "a": %.17g, "rate_scale": %.17g, "log_likelihood": %.17g}\n',
            seconds, rates[2] / rates[1], rates[1],
            log(weights[frames$state[1]] / sum(weights)) - given$minus2loglik / 2))
