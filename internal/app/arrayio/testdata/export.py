"""export.py DIR FILE...: saves what NumPy, SciPy or h5py reads of each numeric array as DIR/K.npy, and lists them."""
import sys

import h5py
import numpy as np
import scipy.io
import scipy.sparse


def arrays(name, value):
    if scipy.sparse.issparse(value):
        value = value.toarray()
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from arrays(name + "." + field, value[field].item())
    elif value.dtype.kind in "biufc":
        yield name, value


def numbers(dataset):
    value = dataset[()]
    return value["real"] + 1j * value["imag"] if value.dtype.names else value


def matlab73(prefix, group):
    for name, item in group.items():
        kind = item.attrs.get("MATLAB_class", b"").decode()
        if kind == "struct" and isinstance(item, h5py.Group):
            yield from matlab73(prefix + name + ".", item)
        elif name.startswith("#") or not kind.startswith(("double", "single", "logical", "int", "uint")):
            continue
        elif "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            parts = (numbers(item["data"]), item["ir"], item["jc"]) if "data" in item else None
            yield prefix + name, scipy.sparse.csc_matrix(parts, shape).toarray() if parts else np.zeros(shape)
        else:
            yield prefix + name, np.zeros(item[()]) if "MATLAB_empty" in item.attrs else numbers(item).T


def load(path):
    if path.endswith(".mat"):
        return dict(matlab73("", h5py.File(path))) if h5py.is_hdf5(path) else scipy.io.loadmat(path)
    if path.endswith(".mtx"):
        return {"": scipy.io.mmread(path)}
    if path.endswith(".cfl"):
        shape = [int(n) for n in open(path[:-3] + "hdr").readlines()[1].split()]
        return {"": np.fromfile(path, "<c8").reshape(shape, order="F")}
    if path.endswith(".csv"):
        return {"": np.loadtxt(path, complex, delimiter=",")}
    loaded = np.load(path)
    if path.endswith(".npy"):
        return {"": loaded}
    return {"": scipy.sparse.load_npz(path)} if "indptr" in loaded else loaded


count = 0
for path in sys.argv[2:]:
    for top, content in load(path).items():
        for name, value in () if top.startswith("__") else arrays(top, content):
            copy = f"{sys.argv[1]}/{count}.npy"
            np.save(copy, np.array(value, "<c16" if value.dtype.kind == "c" else "<f8", order="C"))
            print(path, name, copy, sep="\t")
            count += 1
