library(Matrix)

tau <- as.vector(readMM("tau.mtx"))
n <- length(tau)
jumps <- readMM("T.mtx")[1:n, 1:n]  # without the absorbing state
time <- as.vector(solve(Diagonal(n) - jumps, tau))
cat(format(sum(as.vector(readMM("arrival.mtx")) * time), digits = 12), "\n")
