"""Times scikit-learn for the driver in the folder above.

usage: sklearn_peer.py FILE LOSS LAMBDA L1 INTERCEPT

One of the two penalties is zero. It prints a line once it
has read the file. Then each line of input is `SOLVER LAYOUT TOL`, and the answer is the
seconds that a fit took and the objective that it reached.
"""
import sys
import time
import warnings

import numpy as np
from scipy.special import logsumexp, xlogy
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import Lasso, LogisticRegression, PoissonRegressor, Ridge

warnings.simplefilter("ignore")
loss, ridge, l1, intercept = sys.argv[2], float(sys.argv[3]), float(sys.argv[4]), sys.argv[5] == "true"
samples, labels = load_svmlight_file(sys.argv[1])
samples.indices, samples.indptr = samples.indices.astype(np.int32), samples.indptr.astype(np.int32)
if loss == "logistic":
    labels = np.where(labels == labels.max(), 1.0, -1.0)
elif loss == "multinomial":
    labels = np.unique(labels, return_inverse=True)[1]
layouts = {"sparse": samples}


def estimator(solver, tol):
    if loss in ("logistic", "multinomial"):
        return LogisticRegression(
            penalty="l1" if l1 else "l2", C=1 / (l1 or ridge), fit_intercept=intercept, solver=solver.removesuffix("-dual"),
            dual=solver.endswith("-dual"), tol=tol, max_iter=2000 if loss == "logistic" else 100_000, random_state=0,
        )
    if loss == "poisson":
        return PoissonRegressor(alpha=ridge / len(labels), fit_intercept=intercept, solver=solver, tol=tol, max_iter=2000)
    if l1:
        return Lasso(alpha=l1 / len(labels), fit_intercept=intercept, precompute=solver == "gram", tol=tol, max_iter=100_000)
    return Ridge(alpha=ridge, fit_intercept=intercept, solver=solver, tol=tol)


def losses(z):
    if loss == "multinomial":
        return logsumexp(z, axis=1) - z[np.arange(len(labels)), labels]
    z = z.ravel()
    if loss == "poisson":
        return np.exp(z) - labels * z - labels + xlogy(labels, labels)
    return np.logaddexp(0, -labels * z) if loss == "logistic" else (z - labels) ** 2 / 2


print("ready", flush=True)
for line in sys.stdin:
    solver, layout, tol = line.split()
    if layout not in layouts:
        layouts[layout] = samples.toarray()
    model = estimator(solver, float(tol))
    start = time.perf_counter()
    model.fit(layouts[layout], labels)
    seconds = time.perf_counter() - start
    x = model.coef_.T
    print(seconds, ridge * (x * x).sum() / 2 + l1 * np.abs(x).sum() + losses(samples @ x + model.intercept_).sum(), flush=True)
