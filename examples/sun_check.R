# Recompute in base R, with no code of portcal's, the cells on which portcal and Sun (2023) disagree.
#
#     Rscript examples/sun_check.R cells.csv 2500 > checked.csv
#
# cells.csv comes from sun_comparison.py. The columns added to it are:
#   r_default  the rejection rate with arima's defaults, or with method = "ML" where they stop
#   r_best     the rate with the likeliest fit found, which for an MA(1) also tries theta = -1 and 1
#   r_stops    the share of series on which the defaults stop with an error
#   r_fits     the replicates that were fitted

arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[1], colClasses = c(ar = "character", ma = "character"))
replicates <- as.integer(arguments[2])
set.seed(2023)

rejects <- function(e, m, fitdf) {
  n <- length(e)
  k <- 1:m
  r <- acf(e, m, plot = FALSE)$acf[-1]
  partial <- diag(acf2AR(c(1, r)))
  f <- n * (n + 2) / (n - k)
  w <- (m - k + 1) / m
  spread <- 2 * m^2 + 3 * m + 1 - 6 * m * fitdf
  weighted <- function(x) pgamma(x, 0.75 * m * (m + 1)^2 / spread, 1.5 * m * (m + 1) / spread)
  c(
    ljung_box = pchisq(sum(f * r^2), m - fitdf),
    monti = pchisq(sum(f * partial^2), m - fitdf),
    mahdi_mcleod = pchisq(
      -3 * n / (2 * m + 1) * log(det(toeplitz(c(1, r)))), 1.5 * m * (m + 1) / (2 * m + 1) - fitdf
    ),
    weighted_ljung_box = weighted(sum(w * f * r^2)),
    weighted_monti = weighted(sum(w * f * partial^2))
  ) > 0.95
}

attempt <- function(...) tryCatch(suppressWarnings(arima(...)), error = function(e) NULL)

check <- function(group) {
  model <- lapply(group[1, c("ar", "ma")], function(x) scan(text = x, quiet = TRUE))
  order <- c(group$p[1], 0, group$q[1])
  outcomes <- function(fit) {
    lags <- unique(group$m)
    table <- sapply(lags, rejects, e = as.numeric(fit$residuals), fitdf = sum(order))
    table[cbind(match(group$test, rownames(table)), match(group$m, lags))]
  }
  default <- best <- stops <- fits <- 0
  for (i in seq_len(replicates)) {
    y <- arima.sim(model, group$n[1], n.start = 500)
    fit <- attempt(y, order)
    stops <- stops + is.null(fit)
    if (is.null(fit)) fit <- attempt(y, order, method = "ML")
    if (is.null(fit)) next
    fits <- fits + 1
    outcome <- outcomes(fit)
    default <- default + outcome
    for (theta in if (order[3] == 1) c(-1, 1)) {
      edge <- attempt(y, order, method = "ML", fixed = c(theta, NA), transform.pars = FALSE)
      if (!is.null(edge) && edge$loglik > fit$loglik) {
        fit <- edge
        outcome <- outcomes(fit)
      }
    }
    best <- best + outcome
  }
  cbind(
    group, r_default = default / fits, r_best = best / fits, r_stops = stops / replicates,
    r_fits = fits
  )
}

checked <- do.call(rbind, lapply(split(cells, cells[c("n", "scenario")], drop = TRUE), check))
write.csv(checked, row.names = FALSE)

within <- function(rate, other, error) sum(abs(rate - other) <= 3 * error)
with(checked, {
  variance <- pmax(r_best * (1 - r_best), 1e-3)
  message(sprintf(
    "Of %d cells, R is within three standard errors of portcal on %d and of the paper on %d.",
    length(rate), within(r_best, rate, sqrt(variance * (1 / r_fits + 1e-5))),
    within(r_best, printed, sqrt(variance * (1 / r_fits + 1e-3)))
  ))
})
