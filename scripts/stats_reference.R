#!/usr/bin/env Rscript
# Regenerates the inputs and expected values of the tests of internal/stats from
# R's posterior and loo. Run from the top of the repository:
#   Rscript scripts/stats_reference.R
set.seed(1)

# Inputs are multiples of 2^-20, so that R and Go read the same numbers.
# JSON has no NaN or Inf, so every list of numbers is one string.
exact <- function(x) round(x * 2^20) / 2^20
text <- function(x, format = "%.17g") paste(sub("^NA$", "NaN", sprintf(format, as.numeric(x))), collapse = " ")
units <- function(x) text(x * 2^20)
ar1 <- function(n, chains, phi) {
  replicate(chains, as.numeric(stats::filter(rnorm(n), phi, "recursive")))
}
with_value <- function(x, value) replace(x, 7, value)

chains <- list(
  independent = ar1(200, 4, 0),
  correlated = ar1(300, 4, 0.8),
  antithetic = ar1(200, 2, -0.7),
  capped = ar1(100, 2, -0.97),
  odd_length = ar1(101, 3, 0.5),
  one_chain = ar1(150, 1, 0.3),
  shifted_chain = sweep(ar1(700, 2, 0.3), 2, c(0, 3), "+"),
  wider_chain = sweep(ar1(100, 4, 0), 2, c(1, 1, 1, 4), "*"),
  heavy_tails = matrix(rcauchy(400), 100),
  far_from_zero = ar1(100, 2, 0.5) + 1e8,
  counts = matrix(rpois(396, 3), 99),
  binary = matrix(rbinom(200, 1, 0.3), 50),
  stuck_chain = cbind(ar1(50, 2, 0), 0.25),
  all_stuck = matrix(rep(c(1, 2, 4), each = 20), 20),
  constant = matrix(0.1, 20, 2),
  not_a_number = with_value(ar1(20, 2, 0), NaN),
  infinite = with_value(ar1(20, 2, 0), Inf)
)
for (n in c(1, 4:7, 11:14)) chains[[paste0("length_", n)]] <- matrix(rnorm(2 * n), n)

describe <- function(x) {
  x <- exact(x)
  quantiles <- if (anyNA(x)) rep(NA, 3) else quantile(x, c(0.05, 0.5, 0.95))
  rhat <- posterior::rhat(x)
  if (isTRUE(rhat > 1e12)) rhat <- Inf # a variance of 0 within chains, up to rounding
  expected <- list(
    mean = mean(x), sd = sd(x), q5 = quantiles[1], q50 = quantiles[2], q95 = quantiles[3],
    rhat = rhat, ess_bulk = posterior::ess_bulk(x), ess_tail = posterior::ess_tail(x),
    ess_mean = posterior::ess_mean(x), mcse_mean = posterior::mcse_mean(x), mcse_sd = posterior::mcse_sd(x),
    # The formula of rstan::get_bfmi, which itself takes only a fit.
    ebfmi = sum(diff(x[, 1])^2) / nrow(x) / var(x[, 1])
  )
  list(chains = I(apply(x, 2, units)), expected = lapply(expected, text))
}

ratios <- list(
  light = list(rnorm(1000, 0, 0.3), 1),
  heavy = list(0.9 * rexp(500), 1),
  bounded = list(-rexp(300), 1),
  correlated = list(rnorm(600), 0.4),
  efficient = list(rnorm(400), 1.7),
  far_from_zero = list(rnorm(100) - 5000, 1),
  dominated = list(rnorm(200, 0, 30), 1),
  repeats = list(rep(rnorm(100), 2), 1),
  shortest_fit = list(rnorm(21), 1),
  too_few = list(rnorm(20), 1),
  flat_tail = list(pmin(rnorm(100), 0), 1)
)

smooth <- function(case) {
  log_ratios <- exact(case[[1]])
  fit <- loo::psis(log_ratios, r_eff = case[[2]])
  w <- weights(fit, log = FALSE)[, 1]
  moments <- cov.wt(matrix(log_ratios), w)
  list(
    ratios = units(log_ratios), r_eff = case[[2]], log_weights = text(weights(fit), "%.12g"),
    expected = lapply(list(
      k = fit$diagnostics$pareto_k, ess = fit$diagnostics$n_eff, mean = moments$center, sd = sqrt(moments$cov)
    ), text)
  )
}

reference <- suppressWarnings(list(
  versions = sapply(c("posterior", "loo"), function(p) as.character(packageVersion(p)), simplify = FALSE),
  draws = lapply(chains, describe),
  psis = lapply(ratios, smooth)
))
jsonlite::write_json(reference, "internal/stats/testdata/reference.json", auto_unbox = TRUE, pretty = TRUE)
