"""Fills the marked tables of docs/accuracy.md, and draws its pictures, with the wavesweep binary that it is given."""

import csv
import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import damping_in_force
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "accuracy.md"
SCHEMES = ["e1", "sw21", "sw22", "k4", "sw4", "etdrk4", "ho4", "adams"]
# Each example with the paper's c2, and the fewest steps and the doublings that are measured here.
EXAMPLES = [
    ("sine-gordon", 0.75, 5, 9),
    ("hat", 0.2, 20, 10),
    ("cubic", 0.9, 320, 7),
    ("jump", 0.5, 20, 9),
    ("drag", 0.85, 160, 7),
    ("railway", 0.9, 160, 8),
]
# The steps of k4 that the paper gives for each error.
TABLES = {
    "table-wave": {20: 1e-4, 640: 1e-6, 2560: 1e-8, 20480: 1e-10},
    "table-beam": {320: 1e-2, 2560: 1e-5, 20480: 1e-8},
}
Row = dict[str, str]


def wavesweep(command: str, example: str, changes: Iterable[str], flags: Sequence[str], out: str) -> None:
    words = [sys.argv[1], command, str(ROOT / "examples" / f"{example}.toml"), "--out", out, *flags]
    subprocess.run(words + [f"--set={change}" for change in changes], check=True, capture_output=True)


def converge(
    example: str, schemes: Sequence[str], steps: Iterable[int], changes: Iterable[str] = (), picture: bool = False
) -> list[Row]:
    with tempfile.TemporaryDirectory() as out:
        flags = ["--schemes", ",".join(schemes), "--steps", ",".join(map(str, steps))]
        wavesweep("converge", example, changes, flags, out)
        if picture:
            (ROOT / "docs" / "pictures").mkdir(exist_ok=True)
            shutil.copy(Path(out) / "converge.svg", ROOT / "docs" / "pictures" / f"{example}.svg")
        return list(csv.DictReader((Path(out) / "converge.csv").read_text().splitlines()))


def rounded(error: str | float) -> str:
    return (
        re.sub(r"e\+?(-?)0?", r"e\1", f"{float(error):.1e}")
        if error != "" and math.isfinite(float(error))
        else "diverged"
    )


def table(names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [names, ["---"] + ["--:"] * (len(names) - 1), *rows]
    return "".join("| " + " | ".join(map(str, cells)) + " |\n" for cells in lines)


def fitted_order(rows: Sequence[Row]) -> str:
    """Over the last three doublings whose error in u is clear of the reference's own and of rounding."""
    clear = [float(row["error_u"]) for row in rows if row["order_u"] and float(row["error_u"]) > 1e-11][-4:]
    return f"{math.log2(clear[0] / clear[-1]) / (len(clear) - 1):.1f}" if len(clear) > 1 else ""


def orders() -> str:
    lines = []
    for example, c2, fewest, doublings in EXAMPLES:
        rows = converge(example, SCHEMES, (fewest << n for n in range(doublings + 1)), [f"time.c2={c2}"], picture=True)
        fitted = [fitted_order([row for row in rows if row["scheme"] == scheme]) for scheme in SCHEMES]
        lines.append([f"[`{example}`](pictures/{example}.svg)", c2, fewest << doublings, *fitted])
    return table(["Example", "c2", "Most steps", *SCHEMES], lines)


def comparisons() -> str:
    lines = [
        [
            f"`{example}`",
            row["steps"],
            rounded(paper[int(row["steps"])]),
            rounded(row["error_u"]),
            rounded(row["error_uv"]),
        ]
        for example, paper in TABLES.items()
        for row in converge(example, ["k4"], paper)
    ]
    return table(["Example", "Steps", "The paper", "Error in u", "Error in u and v"], lines)


def damping() -> str:
    steps = [160, 640, 1280, 2560, 10240]
    with tempfile.TemporaryDirectory() as out:
        wavesweep("run", "damping-in-force", ["time.steps=20000", "time.scheme=k4"], ["--precision", "f64"], out)
        exact = np.load(Path(out) / "u.npy")[0]
    lines = []
    for row in converge("damping-in-force", ["sw21"], steps):
        ours, moved = float(row["error_u"]), damping_in_force.error_in_u(int(row["steps"]), exact)
        lines.append([row["steps"], rounded(ours), rounded(moved), f"{moved / ours:.1f}" if moved < 1 else ""])
    return table(["Steps", "Damping in G", "Damping in the force", "Times the error"], lines)


def precision() -> str:
    lines = []
    for example, *_ in EXAMPLES:
        with tempfile.TemporaryDirectory() as out:
            wavesweep("run", example, [], ["--backend", "cpu"], out)
            manifest = json.loads((Path(out) / "manifest.json").read_text())
        errors = [rounded(manifest["audit"][key]) for key in ("rounding_error", "step_error")]
        lines.append([f"`{example}`", manifest["study"]["time"]["steps"], *errors])
    return table(["Example", "Steps of `k4`", "Rounding error of f32", "Step error"], lines)


def main() -> None:
    text = PAGE.read_text()
    for measure in (orders, comparisons, damping, precision):
        start, end = f"<!-- {measure.__name__} -->\n", "<!-- end -->"
        before, rest = text.split(start)
        text = before + start + "\n" + measure() + "\n" + rest[rest.index(end) :]
        PAGE.write_text(text)


if __name__ == "__main__":
    main()
