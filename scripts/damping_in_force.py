"""The scheme sw21 with an undamped block, and all the damping in the force.

This repeats the paper's comparison in NumPy alone, as a check that does not depend on wavesweep.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
POINTS, C2 = 200, 1 / 3
NUMBERS = np.arange(1, POINTS + 1)
X = NUMBERS / (POINTS + 1)
MODES = np.sin(np.pi * np.outer(X, NUMBERS)) * np.sqrt(2 / (POINTS + 1))
LAMBDA = (2 * (POINTS + 1) * np.sin(np.pi * X / 2)) ** 2
OMEGA = np.sqrt(LAMBDA + 1)


def final_u(steps: int) -> Array:
    """Of examples/damping-in-force.toml. The state is v + i*omega*u, which an undamped block only turns."""

    def force(state: NDArray[np.complex128]) -> Array:
        modal: Array = MODES @ (-5 * (MODES @ (state.imag / OMEGA)) ** 3) - (0.01 * LAMBDA + 0.1) * state.real
        return modal

    h = 1 / steps
    turn = 1j * OMEGA * h
    to_stage, first = h * np.expm1(C2 * turn) / turn, h * np.expm1(turn) / turn
    second = (first - h) / turn / C2
    state = MODES @ (5 * np.cos(10 * np.pi * X)) + 1j * OMEGA * (MODES @ (5 * np.sin(5 * np.pi * X)))
    with np.errstate(all="ignore"):
        for _ in range(steps):
            early = force(state)
            late = force(np.exp(C2 * turn) * state + to_stage * early)
            state = np.exp(turn) * state + first * early + second * (late - early)
        u: Array = MODES @ (state.imag / OMEGA)
    return u


def error_in_u(steps: int, exact: Array) -> float:
    return float(np.linalg.norm(final_u(steps) - exact) / np.sqrt(POINTS + 1))
