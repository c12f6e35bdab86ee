"""Fits beta and gamma to a record of a plucked string's decay, by sweeps that close in on the best run.

The record here is made from known values and given noise. For your own, change STUDY and pass the record to `fit`.
"""

import numpy as np
from numpy.typing import NDArray

import wavesweep

STUDY = {
    "model": {"operator": "laplacian", "points": 63, "force": "-4*u^3"},
    "initial": {"u": "min(x/0.3, (1 - x)/0.7)"},
    "time": {"end": 10, "steps": 1000},
    "output": {"frames": 500, "probes": [0.125], "final": False},
}
TRUE = {"beta": 2.3e-3, "gamma": 0.31}
NOISE = 0.002
SEARCHED = {"beta": (1e-5, 1e-1), "gamma": (1e-2, 1e1)}
VALUES_AN_AXIS = 13
SWEEPS = 8
# Beta and gamma can stand in for each other in part, so the best run of a grid may lie a few cells from the best fit.
CELLS_KEPT = 2.5


def make_record() -> NDArray[np.float64]:
    clean = wavesweep.run({**STUDY, "parameters": TRUE}, precision="f64").probes.isel(probe=0).to_numpy()
    return np.asarray(clean + np.random.default_rng(0).normal(0, NOISE, clean.shape))


def fit(record: NDArray[np.float64]) -> dict[str, float]:
    """`record` has u at the probe, at each of the study's frames."""
    ranges = SEARCHED
    for sweep in range(SWEEPS):
        axes = {name: np.geomspace(low, high, VALUES_AN_AXIS) for name, (low, high) in ranges.items()}
        result = wavesweep.run({**STUDY, "parameters": axes})
        misfit = np.sqrt(((result.probes.isel(probe=0) - record) ** 2).mean("t", skipna=False))
        least = misfit.isel(misfit.argmin(...))
        best = {name: float(least[name]) for name in axes}
        print(f"sweep {sweep + 1}: beta {best['beta']:.4e}, gamma {best['gamma']:.4e}, misfit {float(least):.3e}")
        reach = {name: (axis[1] / axis[0]) ** CELLS_KEPT for name, axis in axes.items()}
        ranges = {name: (best[name] / reach[name], best[name] * reach[name]) for name in axes}
    return best


if __name__ == "__main__":
    for name, value in fit(make_record()).items():
        print(f"{name} = {value:.4g}, where the record was made with {TRUE[name]:.4g}")
