"""Fits a workload with SPECTROview's batched optimiser and peak functions. bench/peers.ts describes the arguments."""

import json
import sys
import time
from unittest.mock import MagicMock

import numpy as np

# The engine's package imports its Qt thread, which fitting does not use.
sys.modules["spectroview.fit_engine.vbf_thread"] = MagicMock()
from spectroview.fit_engine.evaluator import VBFevaluator
from spectroview.fit_engine.models import BATCHED_MODELS
from spectroview.fit_engine.optimizer import batched_levenberg_marquardt

BATCH_SIZES = [4, 20, 100, 2000]


def add_polynomial(terms):
    """It subtracts backgrounds beforehand, so one that is fitted has to be added as a shape."""

    def jacobian(x, p):
        return np.broadcast_to(np.vander(x, terms, increasing=True), (len(p), x.size, terms))

    BATCHED_MODELS["Background"] = (
        lambda x, p: p @ np.vander(x, terms, increasing=True).T,
        jacobian,
        ["c0", "c1"][:terms],
    )


def evaluator_at(start):
    shape, names = (
        ("Lorentzian", ["ampli", "x0", "fwhm"])
        if start.size == 4
        else ("PseudoVoigt", ["ampli", "x0", "fwhm", "alpha"])
    )
    terms = start.size % len(names)
    add_polynomial(terms)
    parts = [(shape, names, peak) for peak in start[:-terms].reshape(-1, len(names))]
    parts.append(("Background", ["c0", "c1"], start[-terms:]))
    models = {
        str(i): {kind: {key: {"value": value} for key, value in zip(keys, values)}}
        for i, (kind, keys, values) in enumerate(parts)
    }
    return VBFevaluator.from_fit_model({"peak_models": models})


def main(path, parameters, points, tolerance, rounds):
    start, x, spectra = np.split(np.fromfile(path), [int(parameters), int(parameters) + int(points)])
    spectra = spectra.reshape(-1, x.size)
    model = evaluator_at(start)

    def timed(size):
        began = time.perf_counter()
        found = [
            batched_levenberg_marquardt(
                x=x,
                Y_data=batch,
                evaluate_fn=model.evaluate,
                jacobian_fn=model.jacobian,
                p0=np.tile(model.initial_params, (len(batch), 1)),
                lower_bounds=model.lower_bounds,
                upper_bounds=model.upper_bounds,
                xtol=1e9,
                ftol=float(tolerance),
            )[0]
            for batch in np.array_split(spectra, -(-len(spectra) // size))
        ]
        return time.perf_counter() - began, size, np.concatenate(found)

    _, best_size, found = min((timed(size) for size in BATCH_SIZES), key=lambda each: each[0])
    chi2 = ((model.evaluate(x, found) - spectra) ** 2).sum(axis=1)
    print(json.dumps({"seconds": min(timed(best_size)[0] for _ in range(int(rounds))), "chi2": chi2.tolist()}))


main(*sys.argv[1:])
