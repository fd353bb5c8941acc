"""export.py DIR FILE...: saves what NumPy or SciPy reads of each numeric array as DIR/K.npy, and lists them."""
import sys

import numpy as np
import scipy.io
import scipy.sparse


def arrays(name, value):
    if scipy.sparse.issparse(value):
        value = value.toarray()
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from arrays(name + "." + field, value[field].item())
    elif value.dtype.kind in "biufc" and value.size and value.ndim <= 2:
        yield name, value


count = 0
for path in sys.argv[2:]:
    loaded = scipy.io.loadmat(path) if path.endswith(".mat") else np.load(path)
    for top, content in ({"": loaded} if path.endswith(".npy") else loaded).items():
        for name, value in () if top.startswith("__") else arrays(top, content):
            copy = f"{sys.argv[1]}/{count}.npy"
            np.save(copy, np.ascontiguousarray(value, "<c16" if value.dtype.kind == "c" else "<f8"))
            print(path, name, copy, sep="\t")
            count += 1
