# Adds mgcv's plain and adaptive smooths to a file of contest cases: Rscript mgcv_fits.R FILE
suppressMessages(library(mgcv))
path <- commandArgs(trailingOnly = TRUE)[1]

log_rates <- function(series, basis) {
  size <- min(40, nrow(series) %/% 2)
  fit <- gam(
    deaths ~ s(age, bs = basis, k = size) + offset(log(exposure)),
    family = quasipoisson, data = series, method = "REML"
  )
  predict(fit) - log(series$exposure)
}

cases <- read.csv(path)
for (rows in split(seq_len(nrow(cases)), paste(cases$case, cases$year))) {
  cases[rows, "mgcv_reml_log_m"] <- log_rates(cases[rows, ], "tp")
  cases[rows, "mgcv_adaptive_log_m"] <- log_rates(cases[rows, ], "ad")
}
write.csv(cases, path, row.names = FALSE)
