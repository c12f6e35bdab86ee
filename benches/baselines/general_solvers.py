"""SciPy's RK45 and Radau on the paper's three comparison problems, beside wavesweep at the same accuracy.

An error is that of u at the end in the grid 2-norm, as in the paper. Each solver gets the loosest
tolerance, or the fewest steps, of a ladder that reaches it. SciPy gets sparse matrices and the exact Jacobian.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import product
import scipy.integrate
import scipy.sparse as sparse
from product import Array

ON_CPU = ["--backend", "cpu", "--precision", "f64"]


@dataclass
class Problem:
    example: str
    error: float
    points: int
    is_beam: bool
    alpha: float
    beta: float
    gamma: float
    delta: float
    force: np.polynomial.Polynomial
    start: Callable[[Array], tuple[Array, Array]]
    end: float


def sine(x: Array) -> tuple[Array, Array]:
    return 5 * np.sin(2 * np.pi * x), 0 * x


def hat(x: Array) -> tuple[Array, Array]:
    return 2 * np.minimum(x, 1 - x), np.pi**2 * np.sin(np.pi * x)


def bump(x: Array) -> tuple[Array, Array]:
    return 5 * np.exp(-100 * (x - 2 / 3) ** 2), 0 * x


U = np.polynomial.Polynomial([0, 1])
PROBLEMS = [
    Problem("table-linear", 1e-6, 200, False, 100, 1e-2, 1e-6, 1e-2, 0 * U, sine, 10),
    Problem("table-wave", 1e-4, 200, False, 100, 1e-3, 1e-3, 10, U**2, hat, 15),
    Problem("table-beam", 1e-2, 199, True, 15, 3e-6, 3e-4, 10, -5 * U**3, bump, 1),
]


def error_of(state: Array, exact: Array) -> float:
    points = len(exact) // 2
    return float(np.linalg.norm((state - exact)[:points]) / np.sqrt(points + 1))


def with_wavesweep(binary: Path, problem: Problem, exact: Array) -> tuple[float, str]:
    for steps in [1] + [5 * 2**doubling for doubling in range(14)]:
        result = product.run(binary, problem.example, [*ON_CPU, "--set", f"time.steps={steps}"])
        if (error := error_of(result.state[0], exact)) <= problem.error:
            return result.seconds, f"{steps} steps, error {error:.0e}"
    raise RuntimeError(f"wavesweep does not reach the accuracy on {problem.example}")


def with_scipy(method: str, problem: Problem, exact: Array, cap: float) -> tuple[float, str]:
    n, one = problem.points, sparse.eye_array(problem.points)
    operator = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) * (n + 1) ** 2
    operator = operator @ operator if problem.is_beam else operator
    lower = [-problem.alpha * operator - problem.delta * one, -problem.beta * operator - problem.gamma * one]
    linear = sparse.block_array([[None, one], lower], format="csr")
    terms = np.array(problem.force.coef[::-1], dtype=np.float64)

    def slope(_: float, state: Array) -> Array:
        change: Array = linear @ state
        if terms.any():
            change[n:] += np.polyval(terms, state[:n])
        return change

    def jacobian(_: float, state: Array) -> object:
        return (linear + sparse.diags_array(problem.force.deriv()(state[:n]), offsets=-n, shape=linear.shape)).tocsc()

    start = np.concatenate(problem.start(np.arange(1, n + 1) / (n + 1)))
    options = {"jac": jacobian} if method == "Radau" else {}
    for tolerance in 10.0 ** -np.arange(2, 13):
        began, steps = time.perf_counter(), 0
        solver = getattr(scipy.integrate, method)(
            slope, 0, start, problem.end, rtol=tolerance, atol=tolerance, **options
        )
        while solver.status == "running":
            solver.step()
            steps += 1
            if time.perf_counter() - began > cap:
                return cap, f"stopped by the time cap at {solver.t / problem.end:.0%} of the run"
        if (error := error_of(solver.y, exact)) <= problem.error:
            return time.perf_counter() - began, f"{steps} steps, error {error:.0e}"
    raise RuntimeError(f"{method} does not reach the accuracy on {problem.example}")


def compare(binary: Path, cap: float) -> None:
    print("| problem | error wanted | solver | seconds | times wavesweep | |\n|---|--:|---|--:|--:|---|")
    for problem in PROBLEMS:
        exact = product.run(binary, problem.example, [*ON_CPU, "--audit", "0", "--set", "time.steps=40960"]).state[0]
        results = {"wavesweep": with_wavesweep(binary, problem, exact)}
        results |= {method: with_scipy(method, problem, exact, cap) for method in ("RK45", "Radau")}
        for name, (seconds, remark) in results.items():
            more = "over " if seconds == cap else ""
            figures = f"{more}{seconds:.3g} | {more}{seconds / results['wavesweep'][0]:.0f}"
            print(f"| {problem.example} | {problem.error:.0e} | {name} | {figures} | {remark} |", flush=True)
