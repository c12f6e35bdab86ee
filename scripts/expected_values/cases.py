"""Solves the studies in tests/data/cases with their own scheme and steps, and compares two sets of results."""

import itertools
import json
import math
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from formulas import Formula, Names, evaluate
from modal_basis import Basis, basis_of
from phi import Array
from schemes import make_step

Table = dict[str, Any]

DEFAULT_PARAMETERS = {"alpha": 1.0, "beta": 0.0, "gamma": 0.0, "delta": 0.0}
SETTLED_AMPLITUDE = 0.02
# A field that has died away still carries the rounding of its largest values. Its size counts as this much of those.
MIN_SIZE = 0.05


def parameters_by_run(written: Table) -> Iterator[dict[str, float]]:
    """The first list varies slowest. A formula may use the parameters before it."""
    for choice in itertools.product(*(value if isinstance(value, list) else [value] for value in written.values())):
        parameters = dict(DEFAULT_PARAMETERS)
        for name, formula in zip(written, choice, strict=True):
            parameters[name] = float(evaluate(formula, parameters))
        yield parameters


def mode_blocks(model: Table, eigenvalues: Array, parameters: Names) -> Array:
    """Each mode's G, as [mode, row, column]."""
    blocks = []
    for eigenvalue in eigenvalues:
        stiffness = parameters["alpha"] * eigenvalue + parameters["delta"]
        names = {**parameters, "lambda_": eigenvalue, "omega": math.sqrt(abs(stiffness))}
        if "block" in model:
            blocks.append([[evaluate(entry, names) for entry in row] for row in model["block"]])
        else:
            blocks.append([[0, 1], [-stiffness, -evaluate(model.get("damping", "beta*lambda + gamma"), names)]])
    return np.array(blocks)


def settling_time(times: Array, energy: Array, stiffness: Array) -> float:
    highest_from_then_on = np.maximum.accumulate(energy[::-1])[::-1]
    settled = times[highest_from_then_on <= SETTLED_AMPLITUDE**2 * energy.max()]
    return float(settled[0]) if settled.size and stiffness.min() >= 0 else math.nan


def measure(keys: Table, names: Names, times: Array, weights: Array) -> float:
    """`names` has u and v as [time, node]."""
    values = evaluate(keys["of"], {**names, "t": times[:, None]})
    in_time = {"max": values.max(axis=1), "integral": values @ weights}[keys["space"]]
    # The margin keeps a step that ends on `after` inside the window, whichever way its time was rounded.
    window = in_time[times >= evaluate(keys.get("after", 0), names) * (1 - 1e-12)]
    return float({"max": window.max(), "mean": window.mean(), "last": window[-1]}[keys["time"]])


def motion(study: Table, basis: Basis, names: Names, blocks: Array) -> tuple[Array, Array]:
    """The times of the start and of every step, and the modal states there as [time, mode, u or v]."""
    time, frames = study["time"], study.get("output", {}).get("frames", 1)
    end = evaluate(time["end"], names)
    steps = math.ceil(end / time["dt"]) if "dt" in time else time.get("steps", 1)
    steps = frames * math.ceil(steps / frames)

    def at_nodes(formula: Formula, **more: Array | float) -> Array:
        return np.broadcast_to(evaluate(formula, {**names, **more}), basis.weights.shape)

    def force(t: float, state: Array) -> Array:
        u, v = (basis.modes @ state).T
        return basis.modes.T @ (basis.weights * at_nodes(study["model"].get("force", 0), t=t, u=u, v=v))

    step = make_step(time.get("scheme", "k4"), time.get("c2", 0.5), end / steps, blocks, force)
    initial = np.column_stack([at_nodes(study.get("initial", {}).get(field, 0)) for field in "uv"])
    times, states = np.linspace(0, end, steps + 1), [basis.modes.T @ basis.mass @ initial]
    for t in times[:-1]:
        states.append(step(t, states[-1]))
    return times, np.array(states)


def solve_run(study: Table, basis: Basis, parameters: dict[str, float]) -> tuple[Table, Table]:
    """One run's arrays, and its row of the summary."""

    def dirac(distance: Array) -> Array:
        spacing = float(basis.positions["x"][1] - basis.positions["x"][0])
        return np.interp(distance, [-spacing, 0, spacing], [0, 1 / spacing, 0])

    names = {**parameters, **basis.positions, "dirac": dirac}
    blocks = mode_blocks(study["model"], basis.eigenvalues, parameters)
    times, states = motion(study, basis, names, blocks)
    steps, stiffness = len(times) - 1, -blocks[:, 1, 0]
    modal_u, modal_v = states[..., 0], states[..., 1]
    u, v = modal_u @ basis.modes.T, modal_v @ basis.modes.T
    energy = (modal_u**2 @ stiffness + (modal_v**2).sum(axis=1)) / 2

    def size(field: Array, *others: Array) -> float:
        largest = np.linalg.norm(np.vstack([field, *others]), axis=1).max()
        return float(f"{max(float(np.linalg.norm(field[-1])), MIN_SIZE * largest):.3g}")

    # Rounding in a mode's u comes back in v times its frequency.
    frequency_times_u = (np.sqrt(np.abs(stiffness)) * modal_u) @ basis.modes.T
    arrays: Table = {"u": u[-1], "size_of_u": size(u), "v": v[-1], "size_of_v": size(v, frequency_times_u)}
    output = study.get("output", {})
    if "frames" in output:
        frames = slice(None, None, steps // output["frames"])
        arrays |= {"t": times[frames], "energy": energy[frames]}
        if "probes" in output:
            arrays["probes"] = np.ravel([np.interp(output["probes"], basis.positions["x"], row) for row in u[frames]])
        if output.get("fields"):
            arrays |= {"u_frames": u[frames].ravel(), "v_frames": v[frames].ravel()}

    row: Table = {**parameters, "steps": steps, "energy_start": energy[0], "energy_end": energy[-1]}
    row["peak"] = np.abs(u).max() if steps > 1 else math.nan
    row["settling_time"] = settling_time(times, energy, stiffness) if steps > 1 else math.nan
    for name, keys in study.get("measures", {}).items():
        row[name] = measure(keys, {**names, "u": u, "v": v}, times, basis.weights)
    return arrays, row


def for_json(value: Any) -> Any:
    """Rounds to 15 digits, and turns NaN into null."""
    if np.ndim(value):
        return [for_json(item) for item in value]
    return None if math.isnan(value) else float(f"{value:.15g}")


def write_case(study_file: Path, path: Path) -> None:
    study = tomllib.loads(study_file.read_text())
    basis = basis_of(study["model"], study_file.parent)
    runs = [solve_run(study, basis, parameters) for parameters in parameters_by_run(study.get("parameters", {}))]
    results = {name: for_json([arrays[name] for arrays, _ in runs]) for name in runs[0][0]}
    results["summary"] = {name: for_json([row[name] for _, row in runs]) for name in runs[0][1]}
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in results.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def case_difference(stored: Path, fresh: Path) -> float:
    """The largest relative difference in any run and result, on the scales of tests/sweeps/reference.rs."""
    old, new = (json.loads(path.read_text()) for path in (stored, fresh))
    old_summary, new_summary = old.pop("summary"), new.pop("summary")
    if old.keys() != new.keys() or old_summary.keys() != new_summary.keys():
        return math.inf
    old, new = old | old_summary, new | new_summary
    differences = [0.0]
    for name in old:
        for run, (was, now) in enumerate(zip(old[name], new[name], strict=True)):
            if was is None or now is None:
                differences.append(0.0 if was is now else math.inf)
            elif was != now:
                size = old[f"size_of_{name}"][run] if name in ("u", "v") else np.linalg.norm(was)
                differences.append(float(np.linalg.norm(np.subtract(now, was)) / size))
    return float(np.max(differences))
