"""Times scikit-learn for the driver in the folder above.

usage: sklearn_peer.py FILE LOSS LAMBDA L1

One of the two penalties is zero, and there is no intercept. It prints a line once it
has read the file. Then each line of input is `SOLVER LAYOUT TOL`, and the answer is the
seconds that a fit took and the objective that it reached.
"""
import sys
import time
import warnings

import numpy as np
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import Lasso, LogisticRegression, Ridge

warnings.simplefilter("ignore")
logistic, ridge, l1 = sys.argv[2] == "logistic", float(sys.argv[3]), float(sys.argv[4])
samples, labels = load_svmlight_file(sys.argv[1])
samples.indices, samples.indptr = samples.indices.astype(np.int32), samples.indptr.astype(np.int32)
if logistic:
    labels = np.where(labels == labels.max(), 1.0, -1.0)
layouts = {"sparse": samples}


def estimator(solver, tol):
    if logistic:
        return LogisticRegression(
            penalty="l1" if l1 else "l2", C=1 / (l1 or ridge), fit_intercept=False, solver=solver.removesuffix("-dual"),
            dual=solver.endswith("-dual"), tol=tol, max_iter=2000, random_state=0,
        )
    if l1:
        return Lasso(alpha=l1 / len(labels), fit_intercept=False, precompute=solver == "gram", tol=tol, max_iter=100_000)
    return Ridge(alpha=ridge, fit_intercept=False, solver=solver, tol=tol)


print("ready", flush=True)
for line in sys.stdin:
    solver, layout, tol = line.split()
    if layout not in layouts:
        layouts[layout] = samples.toarray()
    model = estimator(solver, float(tol))
    start = time.perf_counter()
    model.fit(layouts[layout], labels)
    seconds = time.perf_counter() - start
    x = model.coef_.ravel()
    z = samples @ x
    losses = np.logaddexp(0, -labels * z) if logistic else (z - labels) ** 2 / 2
    print(seconds, ridge * (x @ x) / 2 + l1 * np.abs(x).sum() + losses.sum(), flush=True)
