#!/usr/bin/env Rscript
# Loads a finished run with rstan, and fails unless the posterior package gives
# the same estimates, R-hat and ESS as lgm-gpu:
#   lgm-gpu summary DIR --json > summary.json
#   Rscript scripts/check_r.R DIR summary.json
arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) != 2) stop("usage: check_r.R DIR SUMMARY.json", call. = FALSE)
summary <- jsonlite::fromJSON(arguments[2])
if (summary$partial) stop("rstan loads only finished runs, and this one is partial", call. = FALSE)
files <- file.path(arguments[1], sprintf("chain-%d.csv", summary$chains$chain))

# rstan only warns of a header that contradicts the rows, or a missing footer.
invisible(suppressMessages(loadNamespace("rstan")))
fit <- withCallingHandlers(rstan::read_stan_csv(files), warning = function(w) stop(w))
draws <- as.array(fit)
ours <- summary$variables
stopifnot(
  "the variables differ" = setequal(dimnames(draws)[[3]], ours$name),
  "the number of draws differs" = prod(dim(draws)[1:2]) == summary$draws
)

measures <- c(
  list(mean = mean, sd = sd, mcse_mean = posterior::mcse_mean, mcse_sd = posterior::mcse_sd),
  lapply(c(q5 = 0.05, q50 = 0.5, q95 = 0.95), function(p) function(x) posterior::quantile2(x, p))
)
if (summary$method != "advi") {
  measures <- c(measures, rhat = posterior::rhat, ess_bulk = posterior::ess_bulk, ess_tail = posterior::ess_tail)
  # lgm-gpu also counts the divergences that thinning left out of the files.
  unseen <- sum(summary$chains$divergences) - rstan::get_num_divergent(fit)
  stopifnot(
    "the divergences differ" = unseen == 0 || (unseen > 0 && fit@sim$thin > 1),
    "E-BFMI differs" = isTRUE(all.equal(rstan::get_bfmi(fit), as.numeric(summary$chains$ebfmi)))
  )
}

# Returns a line for each measure of variable i that differs on the draws x.
differences <- function(i, x) {
  theirs <- suppressWarnings(vapply(measures, function(f) if (anyNA(x)) NA_real_ else unname(f(x)), 0))
  theirs[!is.finite(theirs)] <- NA # null in JSON
  mine <- vapply(names(measures), function(key) as.numeric(ours[[key]][i]), 0)
  scale <- abs(theirs) + (names(theirs) == "mean") * max(0, theirs[["sd"]], na.rm = TRUE)
  same <- ifelse(is.na(theirs) | is.na(mine), is.na(theirs) & is.na(mine), abs(mine - theirs) <= 1e-8 * scale)
  sprintf("%s %s: lgm-gpu %.10g, R %.10g", ours$name[i], names(mine), mine, theirs)[!same]
}

# R's CSV reader is one bit off on about 1 number in 5,000. That can break the tie
# between the two draws nearest the median, and so change R-hat in its sixth
# digit. jsonlite rounds correctly, so a variable that differs is read again.
read_exactly <- function(name) {
  sapply(files, function(file) {
    lines <- grep("^#", readLines(file), value = TRUE, invert = TRUE)
    column <- match(gsub("]", "", chartr("[", ".", name), fixed = TRUE), strsplit(lines[1], ",")[[1]])
    fields <- vapply(strsplit(lines[-1], ",", fixed = TRUE), `[`, "", column)
    jsonlite::fromJSON(paste0("[", paste(fields, collapse = ","), "]"))
  })
}

for (i in seq_len(nrow(ours))) {
  x <- matrix(draws[, , ours$name[i]], ncol = length(files))
  found <- differences(i, x)
  if (length(found) > 0 && all(is.finite(x))) {
    exact <- read_exactly(ours$name[i])
    stopifnot("rstan misread the draws" = all(abs(exact - x) <= 1e-15 * abs(exact)))
    found <- differences(i, exact)
  }
  if (length(found) > 0) stop(paste(found, collapse = "\n"), call. = FALSE)
}
cat(sprintf(
  "rstan loaded %d chains; posterior agrees on %s for %d variables\n",
  length(files), paste(names(measures), collapse = ", "), nrow(ours)
))
