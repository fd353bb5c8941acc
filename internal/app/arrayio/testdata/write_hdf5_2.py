"""Writes the samples beside it that have links, LZF, cells and, from HDF5 2 on, the native complex type."""
import os

import h5py
import numpy as np

os.chdir(os.path.dirname(os.path.abspath(__file__)))
real = np.array([[1.0, -2, 0], [4, 0, 6]])
z = real + 1j * np.array([[0.5, 0, 0], [-1, 0, 8]])

for name, oldest in {"links.h5": "earliest", "links_latest.h5": "latest"}.items():
    with h5py.File(name, "w", libver=(oldest, "latest")) as f:
        f["run/z"] = z
        links = {"absolute": "/run/z", "run/relative": "./z", "chain": "group/relative", "group": "run", "run/top": "/",
                 "dangling": "/run/z/y", "ping": "pong", "pong": "/ping"}
        for link, target in links.items():
            f[link] = h5py.SoftLink(target)
        f["outside"] = h5py.ExternalLink("other.h5", "/z")

with h5py.File("types.h5", "w", libver="latest") as f:
    f["iq"] = np.rec.fromarrays([z.real, z.imag], names="I,Q")
    f["qi"] = np.rec.fromarrays([z.imag, z.real], names="Q,I")
    f.create_dataset("lzf", data=np.tile(z, 200), chunks=(2, 256), compression="lzf", fletcher32=True)
    for name, kind in {"native": h5py.h5t.COMPLEX_IEEE_F64LE, "native_big": h5py.h5t.COMPLEX_IEEE_F32BE}.items():
        dataset = h5py.h5d.create(f.id, name.encode(), kind, h5py.h5s.create_simple(z.shape))
        dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, z, mtype=h5py.h5t.NATIVE_DOUBLE_COMPLEX)

with h5py.File("cells73.mat", "w", userblock_size=512) as f:
    def marked(item: h5py.HLObject, kind: str) -> h5py.HLObject:
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    def references(name: str, rows: list[list[h5py.HLObject]]) -> h5py.Dataset:
        return f.create_dataset(name, data=np.array([[item.ref for item in row] for row in rows], h5py.ref_dtype).T)

    one = marked(f.create_dataset("#refs#/a", data=[[1.0]]), "double")
    matrix = marked(f.create_dataset("#refs#/b", data=real.T), "double")
    inner = marked(references("#refs#/c", [[one, matrix]]), "cell")
    marked(references("c", [[one, inner], [matrix, one]]), "cell")
    references("s/a", [[one, one, inner]])
    references("s/y", [[one, matrix, one]])
    marked(f["s"], "struct")
with open("cells73.mat", "r+b") as mat:
    mat.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
