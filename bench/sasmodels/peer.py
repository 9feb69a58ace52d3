"""Fits the curves in a JSON file with sasmodels' compiled kernels, by SciPy's and by bumps' Levenberg-Marquardt."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from bumps.fitters import fit as bumps_fit
from bumps.names import Curve, FitProblem
from sasmodels.core import load_model
from sasmodels.direct_model import call_kernel
from sasmodels.resolution import Perfect1D, Pinhole1D
from scipy.optimize import least_squares

SMEARING_ERROR = 1e-3
ROUNDS = 2

job = json.loads(Path(sys.argv[1]).read_text())
q, names, start = np.array(job["q"]), list(job["free"]), np.array(list(job["free"].values()))
model = load_model(job["type"], dtype="double!", platform="dll")


def curve_function(resolution):
    kernel = model.make_kernel([resolution.q_calc])
    return lambda values: resolution.apply(call_kernel(kernel, {**job["held"], **dict(zip(names, values))}))


def error_of(curve):
    return float(np.max(np.abs(curve(start) / job["at_start"] - 1)))


def coarsest_accurate_curve():
    if "dq" not in job:
        return curve_function(Perfect1D(q)), q.size
    dq = np.array(job["dq"])
    for points in [None, 300, 400, 600, 800, 1200, 1600, 2400, 3200, 4800, 6400]:
        grid = points and np.geomspace(q[0] - 2.6 * dq[0], q[-1] + 3.1 * dq[-1], points)
        resolution = Pinhole1D(q, dq, q_calc=grid)
        curve = curve_function(resolution)
        if error_of(curve) <= SMEARING_ERROR:
            return curve, resolution.q_calc.size
    raise SystemExit("sasmodels' smearing does not converge")


def by_scipy(y, sigma):
    return least_squares(lambda values: (curve(values) - y) / sigma, start, method="lm", x_scale="jac", ftol=1e-6).x


def by_bumps(y, sigma):
    def theory(x, p0=0, p1=0, p2=0, p3=0, p4=0):
        return curve([p0, p1, p2, p3, p4])

    experiment = Curve(theory, q, y, sigma, **{f"p{i}": value for i, value in enumerate(start)})
    for i, value in enumerate(start):
        experiment.parameters()[f"p{i}"].range(0, 10 * value)
    return bumps_fit(FitProblem(experiment), method="lm", ftol=1e-6).x


def timed(fit):
    seconds = []
    for _ in range(ROUNDS):
        began = time.process_time()
        values = [fit(np.array(y), np.array(job["sigma"])).tolist() for y in job["curves"]]
        seconds.append((time.process_time() - began) / len(values))
    return {"seconds": min(seconds), "values": values}


curve, points = coarsest_accurate_curve()
print(json.dumps({"points": points, "error": error_of(curve), "SciPy": timed(by_scipy), "bumps": timed(by_bumps)}))
