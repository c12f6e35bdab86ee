"""The nodes and modes of a case's [model], from the rules in docs/models.md."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import mpmath
import numpy as np
import scipy.io
import scipy.linalg
from phi import Array

# In f64 a beam's lowest eigenvalues would keep only about ten digits.
DIGITS = 40


@dataclass
class Basis:
    positions: dict[str, Array]
    """The x, y and z of each node, or for a matrix its row number i."""
    weights: Array
    """Each node's weight in an integral, which also turns a force into a load."""
    mass: Array
    eigenvalues: Array
    modes: Array
    """A column for each mode, with q' M q = 1."""

    def lowest(self, count: int | None) -> "Basis":
        kept = np.argsort(self.eigenvalues)[:count]
        return Basis(self.positions, self.weights, self.mass, self.eigenvalues[kept], self.modes[:, kept])


def axis_basis(name: str, points: int, length: float, ends: list[str], derivative: int) -> Basis:
    """The modes of one axis, whose strain energy is the sum of its squared first or second differences."""
    if not set(ends) <= {"fixed", "hinged", "free", "periodic"}:
        raise NotImplementedError(f"the ends {ends}")
    shares = np.ones(points)
    if "periodic" in ends:
        first, cells = 0, points
        nodes = np.eye(points)[np.arange(points + derivative) % points]
    else:
        # An end that cannot move is a node with no unknown, so its row is 0.
        first, last = (int(end != "free") for end in ends)
        cells = points - 1 + first + last
        nodes = np.eye(cells + 1, points, -first)
        shares[[node for node, end in zip((0, -1), ends, strict=True) if end == "free"]] = 0.5
    spacing, differences = length / cells, np.diff(nodes, derivative, axis=0)
    with mpmath.workdps(DIGITS):
        scaling = mpmath.diag([1 / mpmath.sqrt(share) for share in shares])
        values, vectors = mpmath.eigsy(scaling * mpmath.matrix((differences.T @ differences).tolist()) * scaling)
        eigenvalues = np.array([mpmath.chop(value, 1e-30) for value in values], dtype=np.float64)
        modes = np.array((scaling * vectors).tolist(), dtype=np.float64)
    weights = spacing * shares
    positions = {name: spacing * np.arange(first, first + points, dtype=np.float64)}
    return Basis(positions, weights, np.diag(weights), eigenvalues / spacing ** (2 * derivative), modes / spacing**0.5)


def product_basis(slow: Basis, fast: Basis) -> Basis:
    """The Laplacian on the product of two grids."""
    positions = {name: np.repeat(values, len(fast.weights)) for name, values in slow.positions.items()}
    positions |= {name: np.tile(values, len(slow.weights)) for name, values in fast.positions.items()}
    weights = np.outer(slow.weights, fast.weights).ravel()
    eigenvalues = (slow.eigenvalues[:, None] + fast.eigenvalues).ravel()
    modes = np.asarray(np.kron(slow.modes, fast.modes), dtype=np.float64)
    return Basis(positions, weights, np.diag(weights), eigenvalues, modes)


def grid_basis(model: dict[str, Any]) -> Basis:
    points = np.ravel(model["points"]).tolist()
    is_biharmonic = model["operator"] == "biharmonic"
    is_beam = is_biharmonic and len(points) == 1
    lengths = np.resize(model.get("length", 1), len(points)).tolist()
    ends = np.resize(model.get("ends", "hinged" if is_biharmonic else "fixed"), (len(points), 2)).tolist()
    axes = [axis_basis("xyz"[n], points[n], lengths[n], ends[n], 2 if is_beam else 1) for n in range(len(points))]
    basis = reduce(product_basis, axes)
    if is_biharmonic and not is_beam:
        # A hinged plate's operator is the Laplacian applied twice.
        basis.eigenvalues **= 2
    return basis


def matrix_basis(model: dict[str, Any], folder: Path) -> Basis:
    read = (scipy.io.mmread(folder / model[key]) for key in ("stiffness", "mass"))
    stiffness, mass = (matrix if isinstance(matrix, np.ndarray) else matrix.toarray() for matrix in read)
    ones = np.ones(len(mass))
    return Basis({"i": ones.cumsum()}, ones, mass, *scipy.linalg.eigh(stiffness, mass))


def basis_of(model: dict[str, Any], folder: Path) -> Basis:
    basis = matrix_basis(model, folder) if model["operator"] == "matrix" else grid_basis(model)
    return basis.lowest(model.get("modes"))
