# Fits a network with one installed peer, and prints the seconds. Arguments: package, folder with
# the data, family, rank, limit, sweeps, burn-in, seed, and for amen our prior: the variance unit,
# the sd of beta, and the mean of the intercept.
arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[1]
numbers <- as.list(as.numeric(arguments[4:11]))
names(numbers) <- c("rank", "limit", "sweeps", "burn", "seed", "variance", "sd", "intercept")
read_matrix <- function(name) {
  path <- file.path(arguments[2], paste0(name, ".csv"))
  if (file.exists(path)) as.matrix(read.csv(path, header = FALSE))
}
Y <- read_matrix("Y")
labels <- paste0("n", seq_len(nrow(Y)))
dimnames(Y) <- list(labels, labels)
of_nodes <- function(name) {
  X <- read_matrix(name)
  if (!is.null(X)) `rownames<-`(X, labels)
}
pairs <- read_matrix("dyad")
data <- list(
  Y = Y, Xrow = of_nodes("sender"), Xcol = of_nodes("receiver"),
  Xdyad = array(pairs, c(dim(Y), ncol(pairs)), list(labels, labels, colnames(pairs)))
)
covariates <- sum(ncol(pairs), ncol(data$Xrow), ncol(data$Xcol))
means <- c(if (!arguments[3] %in% c("ord", "rrl")) numbers$intercept, rep(0, covariates))
options <- with(numbers, c(
  list(R = rank, nscan = sweeps, burn = burn, odens = 1, seed = seed, gof = FALSE),
  switch(package,
    amen = list(plot = FALSE, print = FALSE, odmax = rep(limit, nrow(Y)), prior = list(
      Sab0 = diag(2) * variance / 3, eta0 = 3,
      Suv0 = diag(2 * rank) * sqrt(variance) / (2 * rank + 2), kappa0 = 2 * rank + 2,
      iV0 = diag(length(means)) / sd^2, m0 = means, s20 = variance, nu0 = 1, asp = FALSE
    )),
    lame = list(verbose = FALSE)
  )
))
fit_network <- getExportedValue(package, "ame")
time <- system.time(fit <- do.call(fit_network, c(data, family = arguments[3], options)))
write.csv(cbind(fit$BETA, fit$VC), file.path(arguments[2], "draws.csv"), row.names = FALSE)
cat("\n", time[["elapsed"]])
