"""Writes the HDF5 and MATLAB v4 samples beside it, so that tests of their readers need no Python."""
import os

import h5py
import numpy as np
import scipy.io
import scipy.sparse

os.chdir(os.path.dirname(os.path.abspath(__file__)))
real = np.array([[1.0, -2, 0], [4, 0, 6]])
z = real + 1j * np.array([[0.5, 0, 0], [-1, 0, 8]])
sparse = scipy.sparse.csc_matrix(z)

scipy.io.savemat("v4.mat", {"real": real.astype("i2"), "note": "text", "z_sparse": sparse, "z": z}, format="4")

with h5py.File("plain.h5", "w") as f:
    f.create_dataset("z", data=z, chunks=(1, 2), compression="gzip", shuffle=True, fletcher32=True)
    f["run/real"], f["note"] = real.astype(">i2"), "text"

with h5py.File("latest.h5", "w", libver="latest") as f:
    f.create_dataset("z", data=z, chunks=(1, 2), compression="gzip")
    f.create_dataset("real", data=real, chunks=(1, 2), maxshape=(None, None))
    for name in "abcdefg":
        f[name] = f["z"]

with h5py.File("cyclic.h5", "w") as f:
    f["run/real"] = real
    f["run/again"] = f["run"]


def parts(a):
    return np.rec.fromarrays([a.real, a.imag], names="real,imag")


with h5py.File("v73.mat", "w", userblock_size=512) as f:
    f["z"], f["run/real"], f["note"] = parts(z.T), real.T, np.array([[104], [105]], "u2")
    f["z_sparse/data"], f["z_sparse/ir"], f["z_sparse/jc"] = parts(sparse.data), sparse.indices, sparse.indptr
    f["z_sparse"].attrs["MATLAB_sparse"] = np.uint64(2)
    kinds = {"z": "double", "run": "struct", "run/real": "double", "note": "char", "z_sparse": "double"}
    for name, kind in kinds.items():
        f[name].attrs["MATLAB_class"] = np.bytes_(kind)
with open("v73.mat", "r+b") as f:
    f.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
