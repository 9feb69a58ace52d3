"""Usage: peer.py fit MODEL MAP THREADS, which prints each fit's chi-square, or peer.py read MAP, which prints seconds."""

import json
import sys
import time


def fit(model, path, threads):
    from fitspy.core.spectra import Spectra
    from fitspy.core.spectra_map import SpectraMap

    spectra = Spectra()
    spectra.spectra_maps.append(SpectraMap.load_map(path))
    spectra.apply_model(model, ncpus=int(threads), show_progressbar=False)
    return [getattr(spectrum.result_fit, "chisqr", None) for spectrum in spectra.all]


def read(path):
    import pandas

    began = time.perf_counter()
    pandas.read_csv(path, sep="\t", header=None, engine="c")
    return time.perf_counter() - began


if __name__ == "__main__":
    print(json.dumps({"fit": fit, "read": read}[sys.argv[1]](*sys.argv[2:])))
