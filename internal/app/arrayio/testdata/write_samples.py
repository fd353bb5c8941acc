"""Writes the sample files beside it with NumPy and SciPy, so that tests of the readers need neither."""
import os

import numpy as np
import scipy.io
import scipy.sparse

os.chdir(os.path.dirname(os.path.abspath(__file__)))
real = np.array([[1.0, -2, 0], [4, 0, 6]])
z = real + 1j * np.array([[0.5, 0, 0], [-1, 0, 8]])

np.save("fortran.npy", np.asfortranarray(z))
np.save("pickled.npy", np.array([{}], dtype=object))
arrays = {"z": z, "z_single_big": np.asfortranarray(z.astype(">c8")), "z_padded": np.asfortranarray(z[None, :, None])}
arrays.update({"real_" + np.dtype(t).name: real.astype(t) for t in ("<f2", "<f4", ">f8", "i1", ">i2", "<i4", "<i8")})
arrays.update(cube=np.zeros((2, 2, 2)), empty=np.zeros((0, 3)), text=np.array(["a"]))
np.savez("stored.npz", **arrays)
np.savez_compressed("compressed.npz", **arrays)
scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_matrix(z))

variables = {
    "z": z, "z_single": z.astype("c8"), "z_sparse": scipy.sparse.csc_matrix(z), "real_int16": real.astype("i2"),
    "note": "text", "cells": np.array([1, "a"], dtype=object),
    "run": {"label": "first", "inner": {"z": z}, "real": real},
}
scipy.io.savemat("v6.mat", variables)
scipy.io.savemat("v7.mat", variables, do_compression=True)
