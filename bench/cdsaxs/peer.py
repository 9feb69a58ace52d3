"""Usage: peer.py PROBLEM.json SEED. Fits a stacked trapezoid, then samples it, and prints the times as JSON."""

import json
import sys
import time

import numpy as np
from cdsaxs.fitter import Fitter
from cdsaxs.simulations.stacked_trapezoid import StackedTrapezoidSimulation

# The settings of the package's own tutorial.
CMAES = {"sigma": 1, "ngen": 100, "popsize": 500, "mu": 10, "restarts": 1, "tolhistfun": 1e-4, "ftarget": 0}
WALKERS, STEPS = 500, 30


def main(path, seed):
    with open(path) as file:
        problem = json.load(file, parse_int=float)
    np.random.seed(int(seed))
    guess = problem["guess"]
    size = sum(np.size(each["value"]) for each in guess.values())
    simulation = StackedTrapezoidSimulation(np.array(problem["qx"]), np.array(problem["qz"]), initial_guess=guess)
    fitter = Fitter(simulation, np.array(problem["intensity"]))

    began = time.process_time()
    _, cost = fitter.cmaes(**CMAES, n_default=size, verbose=False)
    fitted = time.process_time()
    fitter.mcmc_bestfit_stats(size, 1e-3, STEPS, WALKERS, seed=int(seed), test=True)
    rate = WALKERS * (STEPS + 1) / (time.process_time() - fitted)
    return {"cost": float(cost), "seconds": fitted - began, "rate": rate}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
