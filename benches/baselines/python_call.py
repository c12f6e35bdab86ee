"""Times `wavesweep.run` beside the command on the damping map."""

import statistics
import time
from pathlib import Path

import product

import wavesweep


def compare(binary: Path, rounds: int) -> None:
    pairs = []
    for _ in range(rounds):
        command = product.run(binary, "damping-map", ["--backend", "cpu"]).seconds
        start = time.perf_counter()
        wavesweep.run(product.EXAMPLES / "damping-map.toml", backend="cpu")
        pairs.append((command, time.perf_counter() - start))
    command, call = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(call / command for command, call in pairs)
    print("| Command, s | `wavesweep.run`, s | Median ratio of a pair |\n|--:|--:|--:|")
    print(f"| {command:.2f} | {call:.2f} | {ratio:.3f} |")
