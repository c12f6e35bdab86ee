"""The phi functions of a 2x2 matrix in 150-digit arithmetic, and the table phi.csv."""

import math
from pathlib import Path

import mpmath
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

DIGITS = 150
ORDERS = 4
# The matrix is halved until its norm is below 2^-10. Each term of the series then adds at least three digits.
SMALL_NORM_EXPONENT = -10
SERIES_TERMS = 40

FREQUENCIES = [1e-8, 1e-3, 0.3, 1.0, 3.0, 40.0, 1e4]
DAMPING_RATIOS = [0, 1e-6, 0.3, 1 - 1e-4, 1 - 1e-12, 1, 1 + 1e-12, 1 + 1e-4, 1.5, 1e3, 1e8]
# Each block is (h, k, c).
BLOCKS = [
    # Rigid modes.
    *[(1.0, 0.0, c) for c in (0.0, 1e-9, 0.5, 30.0, 1e8)],
    # Modes that grow.
    *[(1.0, -4.0, 0.0), (1.0, -1e-6, 1.0), (1.0, 4.0, -0.5)],
    # Undamped, through critical damping, to far beyond it.
    *[(1.0, omega * omega, 2 * ratio * omega) for omega in FREQUENCIES for ratio in DAMPING_RATIOS],
    # Nanoseconds, a long step, and a high mode of a beam.
    *[(1e-9, 9e18, 2e8), (1e-9, 1e18, 2e9), (1e3, 4e-6, 1e-4), (1 / 640, 1.944e12, 388800.0)],
]


def phi_functions(h: float, block: Array) -> Array:
    """phi_0 to phi_3 of Z = h*block, as [order, row, column].

    The series phi_k(Z) = sum_n Z^n/(n + k)! is summed for a small multiple of Z, which is then doubled back by

        2^k phi_k(2Z) = phi_0(Z) phi_k(Z) + sum_(j = 1..k) phi_j(Z)/(k - j)!

    This needs no eigenvalues, so critical damping and k = 0 are not special cases.
    """
    with mpmath.workdps(DIGITS):
        halvings = max(0, math.frexp(h * np.abs(block).sum())[1] - SMALL_NORM_EXPONENT)
        z = np.array([[mpmath.ldexp(mpmath.mpf(h) * entry, -halvings) for entry in row] for row in block.tolist()])
        powers = [np.array(mpmath.eye(2).tolist())]
        for _ in range(SERIES_TERMS):
            powers.append(powers[-1] @ z)
        phi = [sum(power / math.factorial(n + k) for n, power in enumerate(powers)) for k in range(ORDERS)]
        for _ in range(halvings):
            phi = [
                (np.dot(phi[0], phi[k]) + sum(phi[j] / math.factorial(k - j) for j in range(1, k + 1))) / 2**k
                for k in range(ORDERS)
            ]
        return np.array(phi, dtype=np.float64)


def write_table(path: Path) -> None:
    lines = ["h,k,c,order,p11,p12,p21,p22"]
    for h, k, c in BLOCKS:
        for order, phi in enumerate(phi_functions(h, np.array([[0, 1], [-k, -c]]))):
            lines.append(",".join(map(repr, [h, k, c, order, *phi.ravel().tolist()])))
    path.write_text("\n".join(lines) + "\n")


def table_difference(stored: Path, fresh: Path) -> float:
    """The largest difference in an entry, relative to the largest entry of its 2x2 matrix.

    As in src/integrator/tests.rs, the entries are first scaled by the frequency, so that u and v have the same unit.
    """
    old, new = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (stored, fresh))
    if not np.array_equal(old[:, :4], new[:, :4]):
        return math.inf
    frequency = np.maximum(np.sqrt(np.abs(old[:, 1])), 1 / old[:, 0])
    weights = frequency[:, None] ** np.array([0, 1, -1, 0])
    sizes = np.abs(old[:, 4:] * weights).max(axis=1, initial=1e-30, keepdims=True)
    return float((np.abs(new[:, 4:] - old[:, 4:]) * weights / sizes).max())
