"""Times scikit-learn's logistic regression for the driver in the folder above.

usage: sklearn_peer.py FILE

Each line of input is `SOLVER LAYOUT TOL`. The answer is the seconds that a fit
took and the objective that it reached, with lambda = 1 and no intercept.
"""
import sys
import time
import warnings

import numpy as np
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import LogisticRegression

warnings.simplefilter("ignore")
samples, labels = load_svmlight_file(sys.argv[1])
samples.indices, samples.indptr = samples.indices.astype(np.int32), samples.indptr.astype(np.int32)
labels = np.where(labels == labels.max(), 1.0, -1.0)
layouts = {"sparse": samples}

for line in sys.stdin:
    solver, layout, tol = line.split()
    if layout not in layouts:
        layouts[layout] = samples.toarray()
    model = LogisticRegression(
        C=1, fit_intercept=False, solver=solver.removesuffix("-dual"), dual=solver.endswith("-dual"),
        tol=float(tol), max_iter=2000, random_state=0,
    )
    start = time.perf_counter()
    model.fit(layouts[layout], labels)
    seconds = time.perf_counter() - start
    x = model.coef_[0]
    print(seconds, x @ x / 2 + np.logaddexp(0, -labels * (samples @ x)).sum(), flush=True)
