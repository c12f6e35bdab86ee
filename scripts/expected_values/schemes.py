"""The exponential Runge-Kutta schemes that the cases use. docs/method.md cites their sources."""

from collections.abc import Callable
from functools import cache

import numpy as np
from phi import Array, phi_functions

# A state is [mode, u or v]. The force takes a time and a state, and gives a value for each mode.
Force = Callable[[float, Array], Array]
Step = Callable[[float, Array], Array]


def make_step(scheme: str, c2: float, h: float, blocks: Array, force: Force) -> Step:
    """Gives the function that takes the state at t to the state at t + h. `blocks` has each mode's G.

    Each stage is exponential Euler up to its abscissa, plus multiples of d_j, the force at stage j less that at t.
    """

    @cache
    def phis(c: float) -> Array:
        return np.array([phi_functions(c * h, block) for block in blocks])

    def phi(order: int, c: float, modal_force: Array) -> Array:
        """h phi_order(c h G) (0, modal_force)."""
        return h * phis(c)[:, order, :, 1] * modal_force[:, None]

    def step(t: float, y: Array) -> Array:
        start = force(t, y)

        def euler(c: float) -> Array:
            free: Array = np.einsum("mij,mj->mi", phis(c)[:, 0], y)
            return free + c * phi(1, c, start)

        def change(c: float, correction: Array | float = 0.0) -> Array:
            return force(t + c * h, euler(c) + correction) - start

        match scheme:
            case "e1":
                return euler(1)
            case "sw21":
                return euler(1) + phi(2, 1, change(c2) / c2)
            case "sw22":
                return euler(1) + phi(1, 1, change(c2) / (2 * c2))
            case "k4":
                d2 = change(0.5)
                d3 = change(0.5, phi(2, 0.5, d2))
                d4 = change(1, phi(2, 1, 2 * d3))
                return euler(1) + phi(2, 1, 2 * (d2 + d3) - d4) + phi(3, 1, 4 * (d4 - d2 - d3))
            case "sw4":
                d2 = change(0.5)
                d3 = change(0.5, phi(2, 0.5, d2 / 2))
                d4 = change(1, phi(2, 1, 4 * d3 - 2 * d2))
                return euler(1) + phi(2, 1, 4 * d3 - d4) + phi(3, 1, 4 * d4 - 8 * d3)
        raise NotImplementedError(f"the scheme {scheme}")

    return step
