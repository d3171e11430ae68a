# Fits one family with amen, under our priors. Arguments: folder, family, rank, limit, variance unit,
# prior sd of beta, prior mean of the intercept, sweeps, burn-in.
arguments <- commandArgs(trailingOnly = TRUE)
read_matrix <- function(name) {
  unname(as.matrix(read.csv(file.path(arguments[1], paste0(name, ".csv")), header = FALSE)))
}
family <- arguments[2]
numbers <- as.numeric(arguments[3:9])
rank <- numbers[1]
variance <- numbers[3]
Y <- read_matrix("Y")
has_intercept <- !(family %in% c("ord", "rrl"))
coefficients <- 2 + has_intercept
prior <- list(
  Sab0 = diag(2) * variance / 3, eta0 = 3,
  Suv0 = diag(2 * rank) * sqrt(variance) / (2 * rank + 2), kappa0 = 2 * rank + 2,
  iV0 = diag(coefficients) / numbers[4]^2, m0 = tail(c(numbers[5], 0, 0), coefficients),
  s20 = variance, nu0 = 1, asp = FALSE
)
seconds <- system.time(
  fit <- amen::ame(
    Y, Xdyad = read_matrix("dyad"), Xcol = read_matrix("receiver"), family = family, R = rank,
    odmax = rep(numbers[2], nrow(Y)), nscan = numbers[6], burn = numbers[7], odens = 1,
    plot = FALSE, print = FALSE, gof = FALSE, prior = prior
  )
)[["elapsed"]]
write.csv(cbind(fit$BETA, fit$VC), file.path(arguments[1], "draws.csv"), row.names = FALSE)
writeLines(format(seconds), file.path(arguments[1], "seconds.txt"))
