import numpy
from scipy import io, sparse
from scipy.sparse.linalg import spsolve

jumps = io.mmread("T.mtx").tocsc()[:-1, :-1]  # without the absorbing state
tau, arrival = (io.mmread(name).toarray().ravel() for name in ("tau.mtx", "arrival.mtx"))
time = spsolve(sparse.identity(len(tau), format="csc") - jumps, tau)
print(numpy.dot(arrival, time))
