"""Prints, as JSON, the models folder of the installed sasmodels and what it computes for its models, or those named."""

import json
import os
import sys

os.environ["SAS_OPENCL"] = "none"
os.environ.setdefault("SAS_DLL_PATH", os.path.join(sys.prefix, "compiled-sasmodels"))

import numpy as np
from sasmodels import core, models
from sasmodels.direct_model import call_Fq, call_kernel

Q = np.geomspace(0.003, 0.3, 8)
QX, QY = Q * np.cos(0.6), Q * np.sin(0.6)


def varied(info):
    """Every parameter differs from its default and from the others, so that arguments out of order show."""
    values = {}
    for position, parameter in enumerate(info.parameters.call_parameters[2 : 2 + info.parameters.npars]):
        low, high = parameter.limits
        if parameter.choices or parameter.name in ("n", "n_shells"):
            values[parameter.name] = min(3, high)
        elif parameter.type == "orientation":
            values[parameter.name] = 0
        else:
            values[parameter.name] = float(np.clip(parameter.default * (0.9 + 0.003 * position), low, high))
    return values


def reference(name):
    info = core.load_model_info(name)
    if not info.compiled:
        return {"name": name, "python": True}
    model = core.build_model(info, dtype="double", platform="dll")
    values = varied(info)
    kernel = model.make_kernel([Q])
    modes = range(1, len(info.radius_effective_modes or []) + 1)
    amplitude, intensity, _, shell, ratio = call_Fq(kernel, dict(values, radius_effective_mode=0), cutoff=0)
    pattern = call_kernel(model.make_kernel([QX, QY]), dict(values, scale=1, background=0), cutoff=0)
    return {
        "name": name,
        "values": values,
        "structureFactor": bool(info.structure_factor),
        "intensity": intensity.tolist(),
        "amplitude": amplitude.tolist() if info.have_Fq else None,
        "volume": float(shell * ratio),
        "shellVolume": float(shell),
        "radii": [float(call_Fq(kernel, dict(values, radius_effective_mode=mode), cutoff=0)[2]) for mode in modes],
        "oriented": (pattern * shell).tolist(),
    }


cases = [reference(name) for name in sys.argv[1:] or core.list_models()]
axes = {"q": Q.tolist(), "qx": QX.tolist(), "qy": QY.tolist()}
print(json.dumps({"folder": os.path.dirname(models.__file__), "axes": axes, "cases": cases}))
