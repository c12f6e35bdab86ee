import json
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from support import ROOT, assert_holds_the_bits_of, manifest, small

import wavesweep

STORED = ROOT / "tests" / "data" / "format-1"


@pytest.mark.parametrize("name", ["finished", "shard"])
def test_stored_folders_open_whole(name):
    assert_holds_the_bits_of(wavesweep.open(STORED / name), STORED / name)


def test_an_unfinished_folder_gives_the_runs_that_are_done():
    with pytest.warns(wavesweep.SweepWarning, match="unfinished"):
        part = wavesweep.open(STORED / "unfinished")
    done = manifest(STORED / "unfinished")["done"]["runs"]
    assert part.attrs["complete"] == 0 and part.sizes["run"] == done
    np.testing.assert_allclose(part.u, np.load(STORED / "finished" / "u.npy")[:done])


def test_any_selection_equals_that_of_the_loaded_result(tmp_path):
    study = small(parameters={"gamma": np.linspace(0, 1, 400)}, output={"frames": 2, "fields": True})
    lazy, whole = wavesweep.run(study, tmp_path), wavesweep.run(study)
    points = {name: xr.DataArray(values, dims="point") for name, values in {"gamma": [399, 2], "beta": [1, 3]}.items()}
    for selection in [
        {"gamma": -1},
        {"gamma": [300, 5, 5], "x": [7, 0], "t": 1},
        {"gamma": slice(None, None, -150), "beta": 2, "x": slice(2, 9, 3)},
        {"gamma": slice(0, 0)},
        {"beta": np.array([True, False, False, True]), "t": [2, 0]},
        points,
    ]:
        assert lazy.isel(selection).identical(whole.isel(selection)), selection
    assert pickle.loads(pickle.dumps(wavesweep.open(tmp_path))).identical(whole)
    assert wavesweep.open(tmp_path, chunks={"gamma": 150}).u_frames.max().compute() == whole.u_frames.max()


def test_a_folder_larger_than_memory_opens(tmp_path):
    """The array is a sparse file of 256 GB, and the reader may map no more than 8."""
    wavesweep.run(small(parameters={"gamma": np.linspace(0, 1, 4000)}), tmp_path)
    points, runs = 4_000_000, 16_000
    np.save(tmp_path / "x.npy", np.arange(points, dtype=float))
    np.lib.format.open_memmap(tmp_path / "u.npy", "w+", "<f4", (runs, points))[-1, -1] = 7
    os.remove(tmp_path / "v.npy")
    stored = manifest(tmp_path)
    stored["files"].remove("v.npy")
    (tmp_path / "manifest.json").write_text(json.dumps(stored))
    script = """
import resource, sys, wavesweep
resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30))
result = wavesweep.open(sys.argv[1])
repr(result)
print(result.u.isel(gamma=[0, -1], beta=-1).sum().item())
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    shutil.rmtree(tmp_path)
    assert done.stdout == "7.0\n", done.stderr


def test_a_folder_that_is_used_again_never_shows_under_old_coordinates(tmp_path):
    first = wavesweep.run(small(), tmp_path)
    wavesweep.run(small(parameters={"gamma": [1, 2, 3]}), tmp_path, force=True)
    with pytest.raises(wavesweep.InputError, match="no longer holds"):
        first.u.load()


@pytest.mark.parametrize("name", ["manifest.json", "summary.csv", "u.npy", "x.npy"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    folder = shutil.copytree(STORED / "finished", tmp_path / "copy")
    os.truncate(folder / name, (folder / name).stat().st_size - 9)
    with pytest.raises(wavesweep.InputError, match=name):
        wavesweep.open(folder)
