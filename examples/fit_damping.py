"""Calls a prepared solver from SciPy's optimisers.

`fit` finds the beta and gamma that explain a record of a plucked string's decay. `best_damping` finds the damping
that calms the same string fastest.

The record here is made from known values and given noise. For your own, change STRING and pass the record to `fit`.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution, least_squares

import wavesweep

Array = NDArray[np.float64]

STRING = {
    "model": {"operator": "laplacian", "points": 63, "force": "-4*u^3"},
    "initial": {"u": "min(x/0.3, (1 - x)/0.7)"},
    "time": {"end": 10, "steps": 2000},
}
RECORDED = {**STRING, "output": {"frames": 500, "probes": [0.125], "final": False}}
TRUE = {"beta": 2.3e-3, "gamma": 0.31}
NOISE = 0.002
GUESS = {"beta": 1e-2, "gamma": 1.0}
# The step of the central differences, in the logarithm of a parameter.
NUDGE = 1e-4


def make_record() -> Array:
    clean = wavesweep.run({**RECORDED, "parameters": TRUE}, precision="f64").probes.isel(probe=0).to_numpy()
    return np.asarray(clean + np.random.default_rng(0).normal(0, NOISE, clean.shape))


def fit(record: Array) -> dict[str, float]:
    """`record` has u at the probe, at each frame. The unknowns are logarithms, which keeps the damping positive."""
    # Finite differences need f64. Only the answer is audited, not every trial on the way to it.
    solver = wavesweep.Solver(RECORDED, precision="f64", audit=0)

    def responses(logs: Array) -> Array:
        beta, gamma = np.exp(logs).T
        return np.asarray(solver(beta=beta, gamma=gamma).probes.isel(probe=0))

    def jacobian(logs: Array) -> Array:
        """One batch holds every nudged run."""
        nudges = NUDGE * np.eye(len(logs))
        above, below = np.split(responses(np.vstack([logs + nudges, logs - nudges])), 2)
        return np.asarray((above - below).T / (2 * NUDGE))

    found = least_squares(lambda logs: responses(logs[None])[0] - record, np.log(list(GUESS.values())), jacobian)
    best = dict(zip(GUESS, np.exp(found.x).tolist(), strict=True))
    wavesweep.run({**RECORDED, "parameters": best}, precision="f64")
    return best


def best_damping() -> dict[str, float]:
    """The beta and gamma that leave the least motion over the whole run. Each generation is one batch."""
    study = {**STRING, "measures": {"motion": {"of": "u^2 + v^2/pi^2", "space": "integral", "time": "mean"}}}
    solver = wavesweep.Solver(study, audit=0)

    def motion(logs: Array) -> Array:
        beta, gamma = np.exp(logs)
        return np.asarray(solver(beta=beta, gamma=gamma).motion)

    bounds = np.log([(1e-5, 1e-2), (0.1, 100)])
    found = differential_evolution(motion, bounds, vectorized=True, updating="deferred", polish=False, tol=1e-4, rng=0)
    best = dict(zip(GUESS, np.exp(found.x).tolist(), strict=True))
    wavesweep.run({**study, "parameters": best})
    return best


if __name__ == "__main__":
    for name, value in fit(make_record()).items():
        print(f"fitted {name} = {value:.4g}, where the record was made with {TRUE[name]:.4g}")
    print("the string calms fastest with", ", ".join(f"{name} = {value:.3g}" for name, value in best_damping().items()))
