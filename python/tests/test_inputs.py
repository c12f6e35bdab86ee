import tomllib

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from support import ROOT, command, manifest, small

import wavesweep

X = np.arange(1, 16) / 16
K = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)
M = np.diag(np.linspace(1, 2, 6)) / 3


def chain(stiffness, mass):
    model = {"operator": "matrix", "stiffness": stiffness, "mass": mass, "force": "-u^3"}
    return small(initial={"u": "i/60"}) | {"model": model}


@pytest.mark.parametrize("axis", [np.geomspace(0.1, 1, 5), np.arange(3), np.float32([0.1, 0.7]), pd.Series([3, 1.0])])
def test_an_array_is_an_axis_with_its_own_bits(axis):
    result = wavesweep.run(small(parameters={"gamma": axis, "alpha": np.float32(2), "delta": np.array(1)}))
    np.testing.assert_array_equal(result.gamma, np.asarray(axis))
    assert (result.alpha, result.delta) == (2, 1)


def test_an_array_is_an_initial_field_and_a_stack_is_an_axis():
    formula = wavesweep.run(small(initial={"u": "x*(1 - x)"}))
    field = X * (1 - X)
    np.testing.assert_array_equal(wavesweep.run(small(initial={"u": field})).u, formula.u)
    np.testing.assert_array_equal(wavesweep.run(small(), set={"initial.u": list(field)}).u, formula.u)
    stack = wavesweep.run(small(initial={"u": np.column_stack([0 * X, field]).T}))
    assert stack.u.dims == ("initial", "gamma", "beta", "x")
    np.testing.assert_array_equal(stack.u.sel(initial=1), formula.u)


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array, scipy.sparse.lil_matrix, scipy.sparse.dia_array])
def test_matrices_of_any_kind_give_the_same_bits(kind):
    written_out = wavesweep.run(chain(K.tolist(), M.tolist()))
    assert wavesweep.run(chain(kind(K), kind(M))).equals(written_out)


def test_repeated_entries_of_a_sparse_matrix_add_up():
    rows, columns = np.tile(np.nonzero(K), 2)
    assembled = scipy.sparse.coo_array((K[rows, columns] / 2, (rows, columns)))
    assert wavesweep.run(chain(assembled, M)).equals(wavesweep.run(chain(K, M)))


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "i2"])
def test_a_matrix_in_memory_is_the_input_that_its_file_is(dtype, tmp_path):
    dense, sparse = np.asfortranarray(K.astype(dtype)), scipy.sparse.csc_array(M.astype(np.float32))
    np.save(tmp_path / "K.npy", dense)
    scipy.sparse.save_npz(tmp_path / "M.npz", sparse)
    from_files = wavesweep.run(chain(tmp_path / "K.npy", tmp_path / "M.npz"), tmp_path / "files")
    assert wavesweep.run(chain(dense, sparse), tmp_path / "arrays").equals(from_files)
    assert manifest(tmp_path / "arrays")["inputs"] == manifest(tmp_path / "files")["inputs"]


def test_a_data_frame_is_a_table():
    table = pd.DataFrame({"gamma": [0.1, 1 / 3, 2e-7], "beta": [0, 1e-3, 1e-2]}, index=[7, 8, 9])
    result = wavesweep.run(small(sweep={"table": table}) | {"parameters": {}})
    np.testing.assert_array_equal(result.gamma, table.gamma)


def test_the_same_arrays_are_the_same_sweep_and_others_are_not(tmp_path):
    wavesweep.run(small(initial={"u": X}), tmp_path)
    before = manifest(tmp_path)
    wavesweep.run(small(initial={"u": X.copy()}), tmp_path)
    assert manifest(tmp_path) == before
    with pytest.raises(wavesweep.InputError, match="another sweep.*initial.u"):
        wavesweep.run(small(initial={"u": 2 * X}), tmp_path)


def test_files_are_found_beside_the_study():
    folder = ROOT / "tests" / "data" / "format-1"
    with pytest.warns(wavesweep.SweepWarning, match="the force holds much of the energy"):
        result = wavesweep.run(folder / "study.toml", precision="f64")
    np.testing.assert_allclose(result.u, wavesweep.open(folder / "finished").u, atol=1e-10)


def test_every_example_is_there():
    for line in command("example").stdout.splitlines():
        name = line.split()[0]
        assert wavesweep.example(name) == tomllib.loads(command("example", name).stdout)
