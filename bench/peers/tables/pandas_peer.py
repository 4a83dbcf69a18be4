"""Times read_csv and get_dummies. It is told each column's kind, and fills no gaps."""
import json
import sys
import time

import pandas as pd

way, path = sys.argv[1:]
names = [name for name in pd.read_csv(path, nrows=0).columns if name[0] != "i"]
words = [name for name in names if name[0] in "wm"]

start = time.perf_counter()
frame = pd.read_csv(
    path,
    usecols=names,
    parse_dates=[name for name in names if name[0] == "d"],
    dtype=None if way == "plain" else dict.fromkeys(words + ["label"], "category"),
)
frame = pd.get_dummies(frame, columns=words, sparse=way == "sparse")
print(json.dumps({"seconds": time.perf_counter() - start, "features": frame.shape[1] - 1}))
