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

lists = pa.table({"x": [x] * 6, "y": list(y)})
pa.parquet.write_table(lists, "lists.parquet")
pa.feather.write_feather(lists, "lists.arrow")
pa.parquet.write_table(pa.table({str(at): y[:, i] for i, at in enumerate(x)}), "wide.parquet", compression="zstd")
pa.parquet.write_table(pa.table({"time": np.repeat(np.arange(6.0), 5), "x": np.tile(x, 6), "y": y.ravel()}), "long.parquet")
