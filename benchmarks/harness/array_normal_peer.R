# Runs tensr's Gibbs sampler, and prints the seconds. Arguments: folder, sweeps, the array's sizes.
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.integer(arguments[-1])
X <- array(scan(file.path(arguments[1], "X.txt"), quiet = TRUE), numbers[-1])
set.seed(1)
invisible(tensr::equi_mcmc(X, itermax = 20))
time <- system.time(fit <- tensr::equi_mcmc(X, itermax = numbers[1]))
diagonals <- lapply(fit$Phi_inv, function(draws) t(apply(draws, 3, function(x) colSums(x^2))))
# Each Phi_inv has determinant 1, so the scale is put back.
draws <- cbind(fit$sigma^2, do.call(cbind, diagonals) / fit$sigma^2)
write.csv(draws, file.path(arguments[1], "draws.csv"), row.names = FALSE)
cat(time[["elapsed"]])
