"""Computes the expected values of tests/data with NumPy, SciPy and mpmath. It shares no code with wavesweep."""

import argparse
import sys
import tempfile
from pathlib import Path

from cases import case_difference, write_case
from exports import export_difference, write_exports
from phi import table_difference, write_table

STORED = Path(__file__).resolve().parents[2] / "tests" / "data"
# For each folder of tests/data: how two copies of a file are compared, and by how much they may differ.
# The tests allow wavesweep 1e-10 in the cases.
CHECKS = {".": (table_difference, 2e-16), "cases": (case_difference, 2e-12), "exports": (export_difference, 0.0)}


def write(folder: Path) -> None:
    for name in CHECKS:
        (folder / name).mkdir(parents=True, exist_ok=True)
    write_table(folder / "phi.csv")
    for study in (STORED / "cases").glob("*.toml"):
        write_case(study, folder / "cases" / f"{study.stem}.json")
    write_exports(folder / "exports")


def compare(folder: Path) -> bool:
    """Prints how far each file in `folder` is from the stored one, and gives whether all are close enough."""
    all_agree = True
    for name in sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file()):
        difference_of, limit = CHECKS[str(name.parent)]
        difference = difference_of(STORED / name, folder / name) if (STORED / name).exists() else float("inf")
        agrees = difference <= limit
        print(f"{name!s:32}{difference:8.1e}" + ("" if agrees else f"  differs by more than {limit:g}"))
        all_agree &= agrees
    return all_agree


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/expected", description=__doc__)
    modes = parser.add_subparsers(dest="mode", required=True)
    modes.add_parser("compare", help="compare the stored files with new ones, and fail if any differs")
    modes.add_parser("write", help="write new files into a folder").add_argument("folder", type=Path)
    arguments = parser.parse_args()
    if arguments.mode == "write":
        write(arguments.folder)
        return
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch))
        sys.exit(0 if compare(Path(scratch)) else 1)


if __name__ == "__main__":
    main()
