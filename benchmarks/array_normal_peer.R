# Prints the seconds that tensr's Gibbs sampler takes. Arguments: sweeps, then the array's sizes.
numbers <- as.integer(commandArgs(trailingOnly = TRUE))
set.seed(1)
X <- array(rnorm(prod(numbers[-1])), numbers[-1])
invisible(tensr::equi_mcmc(X, itermax = 20))
cat(system.time(tensr::equi_mcmc(X, itermax = numbers[1]))[["elapsed"]])
