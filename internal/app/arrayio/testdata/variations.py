"""variations.py DIR: saves arrays in the many ways that NumPy, SciPy, h5py and pandas offer.

Each line of output has a file, a variable, and either a .npy file of what was saved or ! and words of the refusal.
"""
import itertools
import os
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp

os.chdir(sys.argv[1])
rng = np.random.default_rng(1)
serial = itertools.count()


def expect(path, name, value):
    if not isinstance(value, str):
        copy = f"expected{next(serial)}.npy"
        np.save(copy, np.array(value, "<c16" if np.iscomplexobj(value) else "<f8", order="C"))
        value = copy
    print(path, name, value, sep="\t")


def fresh(extension):
    return f"file{next(serial)}.{extension}"


def draw(dtype, shape=(5, 7)):
    kind = np.dtype(dtype).kind
    x = 40 * rng.normal(size=shape) + (40j * rng.normal(size=shape) if kind == "c" else 0)
    return np.asarray(x > 0 if kind == "b" else abs(x) if kind == "u" else x).astype(dtype)


def holes(dtype, shape=(6, 8)):
    return draw(dtype, shape) * (rng.random(shape) < 0.4)


TYPES = ["?"] + [o + t for o in "<>" for t in "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 c8 c16".split()]
SHAPES = [(), (9,), (1, 9), (9, 1), (4, 1, 6), (2, 3, 4), (0, 3)]


def numpy_files():
    for dtype, order in itertools.product(TYPES + ["g", "G"] * (np.finfo("g").nmant == 63), "CF"):
        a, path = np.array(draw(dtype), order=order), fresh("npy")
        with open(path, "wb") as f:
            np.lib.format.write_array(f, a, (1 + next(serial) % 3, 0))
        expect(path, "", a)
    arrays = {f"a{i}{o}": np.array(draw("c16", s), order=o) for i, s in enumerate(SHAPES) for o in "CF"}
    for save, zip64_from in itertools.product((np.savez, np.savez_compressed), (10, zipfile.ZIP64_LIMIT)):
        path, zipfile.ZIP64_LIMIT = fresh("npz"), zip64_from
        save(path, notes=np.array([{}]), **arrays)
        expect(path, "notes", "!pickled")
        for name, a in arrays.items():
            expect(path, name, a)


def sparse_files():
    matrices = [sp.coo_matrix(holes(t)).asformat(f)
                for t in ("f8", "c16", "f4", "i2", "?") for f in ("csr", "csc", "coo", "bsr", "dia")]
    values, at = [1, 2j, 3, -3, 5], [2, 0, 1, 1, 0]
    matrices += [
        sp.bsr_matrix(holes("c16"), blocksize=(3, 2)), sp.csr_matrix((3, 4)), sp.dia_matrix(holes("f8", (8, 3))),
        sp.dia_matrix((draw("f8", (3, 4)), [-1, 0, 2]), (5, 6)), sp.coo_matrix((values, (at, at[::-1])), (3, 4)),
        sp.coo_matrix(([True] * 5, (at, at)), (3, 4)), sp.csr_matrix((values, at, [0, 5, 5]), (2, 3)),
        sp.csc_matrix((values, at, [0, 0, 5]), (3, 2)), sp.coo_matrix((values, (at, at)), (3, 4)),
    ]
    for m in matrices:
        path = fresh("npz")
        sp.save_npz(path, m, compressed=next(serial) % 2)
        expect(path, "", m.toarray())
    z = holes("c16", (5, 5))
    for a in (z, z.real, z + z.T, z - z.T, z + z.conj().T, z.real + z.real.T, z.real - z.real.T, holes("i4")):
        for m in (a, sp.coo_matrix(a)):
            path = fresh("mtx")
            scipy.io.mmwrite(path, m, precision=17)
            expect(path, "", a)
    scipy.io.mmwrite("pattern.mtx", sp.coo_matrix(z.real), field="pattern")
    expect("pattern.mtx", "", z.real != 0)


def matlab_files():
    for options in ({"format": "4"}, {}, {"do_compression": True}):
        path = fresh("mat")
        arrays = {"t" + t: draw(t) for t in "f8 f4 c16 c8 i4 i2 u2 u1".split()}
        arrays.update(real=sp.csc_matrix(holes("f8")), both=sp.csc_matrix(holes("c16")), none=sp.csc_matrix((3, 2)))
        if "format" not in options:
            arrays.update(mask=sp.csc_matrix(holes("?")), cube=draw("c16", (2, 3, 4)), i8=draw("i8"), b=draw("?"))
        scipy.io.savemat(path, {"note": "text", **arrays}, **options)
        for name, a in arrays.items():
            expect(path, name, a.toarray() if sp.issparse(a) else a)


def hdf5_files():
    with h5py.File("plain.h5", "w") as f, h5py.File("v73.mat", "w", userblock_size=512) as m:
        def add(a, **options):
            name = f"d{next(serial)}"
            f.create_dataset("g/" + name, data=a, **options)
            expect("plain.h5", "g/" + name, a)
            parts = np.rec.fromarrays([a.T.real, a.T.imag], names="real,imag") if np.iscomplexobj(a) else a.T
            m.create_dataset(name, data=parts, **options).attrs["MATLAB_class"] = np.bytes_("double")
            expect("v73.mat", name, a)

        for dtype in TYPES:
            add(draw(dtype))
            add(draw(dtype), chunks=(3, 2), compression="gzip", shuffle=True, fletcher32=True)
        for shape in SHAPES:
            add(draw("c16", shape))
        for gzip, shuffle, fletcher32 in itertools.product((None, "gzip"), (False, True), (False, True)):
            add(draw("c8", (23, 17)), chunks=(5, 7), compression=gzip, shuffle=shuffle, fletcher32=fletcher32)
        add(draw("f8", (90, 80)), chunks=(1, 1))  # a tree of three levels
        add(draw("c16", (300, 310)), chunks=(300, 300), fletcher32=True)
        add(draw("u1", (7,)), chunks=(3,), fletcher32=True)
        add(draw("c16", (3, 4, 5)), chunks=(2, 3, 2))
        add(draw("f4", (4, 1, 6)), chunks=(3, 1, 4))
        add(draw("f8"), chunks=(16, 16), maxshape=(None, None))
        for i in range(700):
            f[f"many/n{i}"] = [i, -i]
        for i in (0, 7, 350, 699):
            expect("plain.h5", f"/many/n{i}", [i, -i])

        for name, fill in (("zeros", None), ("filled", 2.5)):
            f.create_dataset(name, (6, 5), "f4", chunks=(2, 2), fillvalue=fill)[2:3, 1:4] = 7
            f.create_dataset(name + "_unwritten", (2, 3), "f8", fillvalue=fill)
        f.create_dataset("shrunk", data=draw("f8"), chunks=(2, 2), maxshape=(None, None)).resize((3, 3))
        f["type"] = np.dtype(">c8")
        f.create_dataset("typed", data=draw("c8"), dtype=f["type"])
        for i in range(30):
            f["typed"].attrs[f"note{i}"] = "x" * i if i % 2 else np.arange(i)
        compact = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        compact.set_layout(h5py.h5d.COMPACT)
        f.create_dataset("compact", data=draw("i2"), dcpl=compact)
        for name in "zeros filled zeros_unwritten filled_unwritten shrunk typed compact".split():
            expect("plain.h5", name, f[name][()])
        z = draw("c16")
        f["swapped"] = np.rec.fromarrays([z.imag, z.real], names="Im,Re")
        expect("plain.h5", "swapped", z)

        f["points"], f["words"] = np.rec.fromarrays([z.real, z.imag], names="x,y"), "text"
        f["soft"] = h5py.SoftLink("/g")
        f["outside"] = h5py.ExternalLink("other.h5", "/a")
        f.create_dataset("scaled", data=draw("i4"), scaleoffset=0)
        f.create_dataset("raw", (4,), "f8", external=[("raw.bin", 0, 32)])
        for name, words in {"points": "records", "words": "text", "soft": "a group", "outside": "link", "g": "a group",
                            "scaled": "scale-offset", "raw": "external files"}.items():
            expect("plain.h5", name, "!" + words)
    with open("v73.mat", "r+b") as m:
        m.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

    for options in ({"libver": "latest"}, {"track_order": True}, {"userblock_size": 2048}):
        path = fresh("h5")
        with h5py.File(path, "w", **options) as f:
            f["a/b"], f["c"] = draw("c16"), draw("?")
            f["c"].attrs["unit"] = np.bytes_("V")
            for i in range(3000) if "libver" in options else (0, 1500, 2999):
                f[f"many/{'é' * 100}{i}"] = f["c"]
            for i, layout in enumerate(((70, 60), (16, 16), (1, 2))):
                for j, more in enumerate(({}, {"maxshape": (90, 99)}, {"maxshape": (None, None)})):
                    f.create_dataset(f"d{i}{j}", data=draw("f4", (70, 60)), chunks=layout, **more)
                    f.create_dataset(f"z{i}{j}", (70, 60), "f4", chunks=layout, compression="gzip", **more)[40:] = 3
            f.create_dataset("growing", data=draw("f8"), maxshape=(None, 7))
            for name in ["a/b"] + [f"many/{'é' * 100}{i}" for i in (0, 1500, 2999)] + sorted(set(f) - {"a", "many"}):
                expect(path, name, "!extensible" if name == "growing" and "libver" in options else f[name][()])


def text_files():
    for a, separator in itertools.product((draw("f8"), draw("c16"), draw("f8", (5, 1)), draw("c16", (5, 1))), " ,;\t"):
        want = a[:, 0] if a.shape[1] == 1 else a
        for header in ("", "first line\nsecond line"):
            path = fresh("txt")
            np.savetxt(path, a, delimiter=separator, header=header, footer=header)
            expect(path, "", want)
        names = list("abcdefg")[:a.shape[1]]
        for frame, options in (
            (pd.DataFrame(a), {}), (pd.DataFrame(a), {"index": False, "header": False}),
            (pd.DataFrame(a), {"quoting": 1, "encoding": "utf-16"}), (pd.DataFrame(a, columns=names), {"index": False}),
            (pd.DataFrame(a, list("vwxyz"), names), {}), (pd.DataFrame(a, list("vwxyz")), {}),
            (pd.DataFrame(a, pd.date_range("2020-01-01", periods=5), names), {}),
            (pd.DataFrame(a), {"index_label": "id"}), (pd.DataFrame(a, [8, 3, 5, 9, 1]), {}),
            (pd.DataFrame(a, columns=names), {"decimal": ",", "encoding": "utf-8-sig"}),
        ):
            path = fresh("csv")
            frame.to_csv(path, sep=separator, **options)
            expect(path, "", want)
        for options, words in (({"index": False}, "--first-row"), ({"header": False}, "--first-column")):
            path = fresh("csv")
            pd.DataFrame(a).to_csv(path, sep=separator, **options)
            expect(path, "", "!" + words)
        path, gap = fresh("csv"), a.copy()
        gap[2, 0] = np.nan
        pd.DataFrame(gap).to_csv(path, sep=separator)
        expect(path, "", "!line 4")
    z = draw("c16", (6,))
    pd.DataFrame({"imag": z.imag, "real": z.real}).to_csv("parts.csv")
    np.savetxt("parts.txt", np.c_[z.real, z.imag], header="re im")
    pd.Series(z, name="y").to_csv("series.csv")
    np.savetxt("signed.txt", np.c_[z.real, z.imag], "%.17g %+.17gj")
    for path in ("parts.csv", "parts.txt", "series.csv", "signed.txt"):
        expect(path, "", z)
    pd.DataFrame(draw("?")).to_csv("mask.csv")
    expect("mask.csv", "", pd.read_csv("mask.csv", index_col=0))


numpy_files()
sparse_files()
matlab_files()
hdf5_files()
text_files()
