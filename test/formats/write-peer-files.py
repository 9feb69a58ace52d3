"""Writes the same six spectra of five points, y = 10 * spectrum + point, in many layouts, into the current folder."""

import h5py
import hdf5plugin
import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet

x = np.arange(5) * 2.0 + 100
y = 10.0 * np.arange(6)[:, None] + np.arange(5)


def nxdata(file):
    entry = file.create_group("entry")
    entry.attrs["NX_class"] = "NXentry"
    data = entry.create_group("data")
    data.attrs["NX_class"] = "NXdata"
    return data


def nexus(name, signal=y, axes=(".", "energy"), axis=x, **storage):
    with h5py.File(name, "w") as file:
        data = nxdata(file)
        data.attrs.update(signal="counts", axes=list(axes))
        data["energy"] = axis
        if isinstance(signal, h5py.ExternalLink):
            data["counts"] = signal
        else:
            data.create_dataset("counts", data=signal, **storage)
            data["counts_errors"] = signal + 1


nexus("plain.nxs")
nexus("gzip.nxs", compression="gzip", shuffle=True, chunks=(2, 5))
nexus("lz4.nxs", chunks=(4, 3), **hdf5plugin.LZ4())
nexus("bitshuffle.nxs", signal=y.astype("u2"), **hdf5plugin.Bitshuffle())
nexus("big-endian.nxs", signal=y.astype(">i4"))
nexus("spectral-first.nxs", signal=y.T, axes=("energy", "."))
nexus("map.nxs", signal=y.reshape(2, 3, 5), axes=(".", ".", "energy"))
nexus("edges.nxs", axis=np.arange(6) * 2.0 + 99)
nexus("linked.nxs", signal=h5py.ExternalLink("plain.nxs", "/entry/data/counts"))
with h5py.File("old-style.nxs", "w") as file:
    data = nxdata(file)
    data["counts"], data["energy"], data["time"] = y, x, np.arange(6.0)
    data["counts"].attrs.update(signal=1, axes="time:energy")
with h5py.File("several.h5", "w") as file:
    file["dark"], file["light"] = y + 1, y


def cansas(name, axes, attributes=None, **fields):
    with h5py.File(name, "w") as file:
        entry = file.create_group("entry")
        entry.attrs["canSAS_class"] = "SASentry"
        data = entry.create_group("data")
        data.attrs.update(canSAS_class="SASdata", signal="I", I_axes=axes, **(attributes or {}))
        for key, values in fields.items():
            data[key] = values
            if "Q" in key:
                data[key].attrs["units"] = "1/nm"


qx, qy = np.meshgrid([3.0, 6, 9, 12, 15], [40.0, 80, 120])
images = y.reshape(2, 3, 5)
cansas("frames.h5", "Time,Q", {"Q_indices": 1}, I=y, Idev=y + 1, Q=x, Qdev=x / 2, Time=np.arange(6) * 0.5)
cansas("frames-last.h5", ["Q", "Time"], I=y.T, Q=x, dQl=1.5, Time=np.arange(6) * 0.5)
cansas("moving-q.h5", "Time,Q", {"Q_indices": [0, 1]}, I=y, Q=x + y)
cansas("q-edges.h5", ".,Q", I=y, Q=np.arange(6) * 2.0 + 99)
cansas("images.h5", "Time,Q,Q", {"Q_indices": [1, 2], "mask": "Mask"}, I=images, Qx=qx, Qy=qy, Mask=qx * qy == 240)
cansas("vector-images.h5", "Time,Q,Q", I=images, Q=[qx, qy, 0 * qx], Mask=[qx * qy == 240] * 2)
cansas("ruled-images.h5", "Time,Qy,Qx", I=images, Qx=qx[0], Qy=qy[:, 0], Mask=(qx * qy == 240).astype("i4"))
cansas("short-q.h5", "Time,Q", I=y, Q=x[:3])

lists = pa.table({"x": [x] * 6, "y": list(y)})
pa.parquet.write_table(lists, "lists.parquet")
pa.feather.write_feather(lists, "lists.arrow")
pa.parquet.write_table(pa.table({str(at): y[:, i] for i, at in enumerate(x)}), "wide.parquet", compression="zstd")
pa.parquet.write_table(
    pa.table({"time": np.repeat(np.arange(6.0), 5), "x": np.tile(x, 6), "y": y.ravel()}), "long.parquet"
)

# Small files that state huge sizes.
for name, shape, chunks in [("long", (2**33,), (1024,)), ("hollow", (2**28, 2, 100), (1, 1, 100))]:
    with h5py.File(f"{name}.h5", "w") as file:
        file.create_dataset("y", shape, "f4", chunks=chunks)
with h5py.File("one-chunk.h5", "w") as file:
    file.create_dataset("y", (10, 1024), "f4", chunks=(2**19, 1024), maxshape=(None, 1024))
zeros = pa.table({"y": pa.FixedSizeListArray.from_arrays(np.zeros(2**26 + 1024, "f4"), 1024)})
pa.feather.write_feather(zeros, "zeros.arrow", compression="zstd", chunksize=2**20)
