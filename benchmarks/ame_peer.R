# Times one installed peer. Arguments: package, folder with the data, sweeps, burn-in, seed.
arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[1]
read_matrix <- function(name) {
  as.matrix(read.csv(file.path(arguments[2], paste0(name, ".csv")), header = FALSE))
}
Y <- read_matrix("Y")
labels <- paste0("n", seq_len(nrow(Y)))
dimnames(Y) <- list(labels, labels)
nodes <- read_matrix("nodes")
dimnames(nodes) <- list(labels, c("female", "seniority"))
pairs <- array(
  c(read_matrix("office"), read_matrix("practice")), c(dim(Y), 2),
  list(labels, labels, c("office", "practice"))
)
numbers <- as.integer(arguments[3:5])
shared <- list(
  Y, Xdyad = pairs, Xrow = nodes, Xcol = nodes, R = 2, gof = FALSE,
  nscan = numbers[1], burn = numbers[2], odens = 1, seed = numbers[3]
)
own <- switch(package,
  amen = list(family = "bin", plot = FALSE, print = FALSE),
  lame = list(family = "binary", verbose = FALSE)
)
fit_network <- getExportedValue(package, "ame")
seconds <- system.time(fit <- do.call(fit_network, c(shared, own)))[["elapsed"]]
draws <- cbind(fit$BETA, fit$VC[, c("va", "cab", "vb", "rho")])
write.csv(draws, file.path(arguments[2], "draws.csv"), row.names = FALSE)
writeLines(format(seconds), file.path(arguments[2], "seconds.txt"))
