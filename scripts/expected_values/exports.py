"""Writes the files of tests/data/exports that come from SciPy and NumPy, and compares two copies of one."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

STIFFNESS = np.array([[400, -150, 0, -25], [-150, 250.5, -100, 0], [0, -100, 175, -50], [-25, 0, -50, 90]])
MASS = np.diag([1.0, 2.0, 3.0, 4.0])


def write_exports(folder: Path) -> None:
    sparse = scipy.sparse.csr_array(STIFFNESS)
    for layout in ("coo", "csc", "csr", "dia"):
        scipy.sparse.save_npz(folder / f"{layout}.npz", sparse.asformat(layout))
    # Blocks that are not square show whether a reader mixes up their rows and columns.
    scipy.sparse.save_npz(folder / "bsr.npz", sparse.tobsr(blocksize=(2, 1)))
    np.savez_compressed(folder / "named.npz", M=MASS, K=STIFFNESS)
    # A common mistake, which the reader must refuse: NumPy pickles a sparse matrix.
    np.savez(folder / "pickled.npz", K=sparse)
    np.savetxt(folder / "dense.txt", STIFFNESS, fmt="%g", header="stiffness 4 x 4")
    scipy.io.hb_write(folder / "whole.rua", sparse.tocsc())

    variables = {"title": "frame", "M": MASS, "K": sparse, "dense": STIFFNESS}
    variables |= {"single": STIFFNESS.astype(np.float32), "complex": 1j * STIFFNESS}
    scipy.io.savemat(folder / "level-4.mat", variables, format="4")
    # Level 4 has no structs.
    variables["model"] = {"K": STIFFNESS}
    scipy.io.savemat(folder / "level-5.mat", variables)
    scipy.io.savemat(folder / "compressed.mat", variables, do_compression=True)


def contents(path: Path) -> Any:
    """What a file holds, without the date that SciPy writes into a .mat file or the compression of an archive."""
    if path.suffix == ".mat":
        variables = scipy.io.loadmat(path, simplify_cells=True)
        return scipy.io.matlab.matfile_version(path), {
            name: plain(value) for name, value in variables.items() if not name.startswith("__")
        }
    if path.suffix == ".npz":
        # Only the header of a pickle is read, since its bytes depend on the version of SciPy.
        with np.load(path) as archive:
            if path.stem == "pickled":
                return {name: archive.zip.read(name).partition(b"\n")[0] for name in archive.zip.namelist()}
            return plain(dict(archive))
    return path.read_text()


def plain(value: Any) -> Any:
    """Turns arrays into their type and lists, which `==` can compare."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if scipy.sparse.issparse(value):
        return "sparse", plain(value.toarray())
    return (value.dtype.str, value.tolist()) if isinstance(value, np.ndarray) else value


def export_difference(stored: Path, fresh: Path) -> float:
    return 0.0 if contents(stored) == contents(fresh) else math.inf
