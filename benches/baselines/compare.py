"""Times a wavesweep binary beside other solvers and its own Python call, and prints Markdown tables."""

import argparse
from pathlib import Path

import dampers
import figures
import general_solvers
import python_call
import recorded_load
import same_scheme
import sparse_modes
import step_costs
import to_an_accuracy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=lambda path: Path(path).absolute())
    parser.add_argument("--rounds", type=int, default=3, help="the best counts; 0 leaves only the general solvers")
    parser.add_argument("--cap", type=float, default=60, help="seconds for one solve in SciPy; 0 skips those")
    parser.add_argument("--save", action="store_true", help="keep the main figures, and write them into the docs")
    arguments = parser.parse_args()
    if arguments.rounds > 0:
        measured: dict[str, figures.Figure] = {}
        for compare in (to_an_accuracy.compare, same_scheme.compare, recorded_load.compare):
            measured |= compare(arguments.binary, arguments.rounds)
        print(figures.table(list(measured.values())))
        if arguments.save:
            figures.save(measured)
            figures.write_pages()
        for benchmark in (dampers, step_costs, sparse_modes):
            benchmark.compare(arguments.binary, arguments.rounds)
            print()
        python_call.compare(arguments.binary, 3 * arguments.rounds)
        print()
    if arguments.cap > 0:
        general_solvers.compare(arguments.binary, arguments.cap)


if __name__ == "__main__":
    main()
