import json
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import xarray as xr
from support import RECORDS, ROOT, TIMES, assert_holds_the_bits_of, command, manifest, shaken, write_records

import wavesweep

CUT = [RECORDS[0], RECORDS[1, :31], RECORDS[2, :21]]


def final_u(times, values, gamma):
    """SciPy's solution is exact for an input that is linear between even samples."""
    return scipy.signal.lsim(([-1], [1, gamma, 4 * np.pi**2]), values, times)[1][-1]


@pytest.fixture
def names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_records(tmp_path / "records")


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
@pytest.mark.parametrize("clock", [{"t": TIMES}, {"dt": 0.05}, {"t": list(TIMES)}, {"dt": np.array(0.05)}])
def test_an_array_is_a_signal(backend, clock):
    result = wavesweep.run(shaken({"values": RECORDS[0]} | clock), None, backend, "f64")
    assert result.peak.dims == ("gamma",) and "quake" not in result.coords
    assert result.u.values[:, 0] == pytest.approx([final_u(TIMES, RECORDS[0], gamma) for gamma in (0.2, 1)], rel=1e-8)


def test_arrays_give_the_bits_of_lists():
    uneven = np.cumsum(np.linspace(0.02, 0.08, 41))
    listed = wavesweep.run(shaken({"t": uneven.tolist(), "values": RECORDS[0].tolist()}))
    assert wavesweep.run(shaken({"t": pd.Index(uneven), "values": pd.Series(RECORDS[0])})).equals(listed)


@pytest.mark.parametrize(
    "signal, spacings",
    [
        ({"values": RECORDS, "t": TIMES}, [0.05] * 3),
        ({"values": RECORDS.tolist(), "dt": "0.1/2"}, [0.05] * 3),
        ({"values": np.asfortranarray(RECORDS), "t": np.outer([1, 2, 0.5], TIMES)}, [0.05, 0.1, 0.025]),
        ({"values": CUT, "dt": 0.05}, [0.05] * 3),
        ({"values": CUT, "dt": [0.05, 0.1, 0.02]}, [0.05, 0.1, 0.02]),
        ({"values": CUT, "t": [TIMES, 2 * TIMES[:31], TIMES[:21]]}, [0.05, 0.1, 0.05]),
        ({"values": RECORDS[:1], "dt": 0.05}, [0.05]),
    ],
)
def test_rows_and_lists_of_arrays_are_an_axis(signal, spacings):
    result = wavesweep.run(shaken(signal), precision="f64")
    assert result.peak.dims == ("quake", "gamma") and result.quake.dtype == np.int64
    assert list(result.quake_file.values) == [f"<signals.quake[{index}]>" for index in range(len(spacings))]
    expected = [final_u(dt * np.arange(len(it)), it, 1) for it, dt in zip(signal["values"], spacings, strict=True)]
    assert result.u.sel(gamma=1).values[:, 0] == pytest.approx(expected, rel=1e-8)


def test_a_dict_or_a_data_frame_names_its_records():
    named = {"north": RECORDS[0], "east": RECORDS[1]}
    result = wavesweep.run(shaken({"values": named, "dt": {"east": 0.1, "north": 0.05}}), precision="f64")
    assert list(result.quake_file.values) == ["<signals.quake[north]>", "<signals.quake[east]>"]
    assert result.u.sel(gamma=1, quake=1).item() == pytest.approx(final_u(2 * TIMES, RECORDS[1], 1), rel=1e-8)
    framed = wavesweep.run(shaken({"values": pd.DataFrame(named), "t": TIMES}))
    assert framed.identical(wavesweep.run(shaken({"values": named, "t": TIMES})))


def test_set_changes_a_signal_whole_or_by_its_keys():
    expected = wavesweep.run(shaken({"values": RECORDS, "dt": 0.1}))
    study = shaken({"values": RECORDS[0], "dt": 0.05})
    assert wavesweep.run(study, set={"signals.quake": {"values": RECORDS, "dt": 0.1}}).identical(expected)
    assert wavesweep.run(study, set={"signals.quake.values": RECORDS, "signals.quake.dt": 0.1}).identical(expected)


def test_the_same_records_are_the_same_sweep_and_others_are_not(tmp_path):
    wavesweep.run(shaken({"values": RECORDS, "dt": 0.05}), tmp_path)
    before = manifest(tmp_path)
    wavesweep.run(shaken({"values": list(RECORDS), "dt": 0.05}), tmp_path)
    assert manifest(tmp_path) == before
    with pytest.raises(wavesweep.InputError, match="another sweep.*signals.quake"):
        wavesweep.run(shaken({"values": RECORDS[::-1], "dt": 0.05}), tmp_path)


def test_a_long_record_does_not_go_into_the_text_of_the_study():
    values = np.sin(np.arange(1_000_000) / 100)
    result = wavesweep.run(shaken({"values": values, "dt": 1e-3}, time={"end": 1}), precision="f64")
    assert json.loads(result.attrs["study"])["signals"] == {"quake": {"file": "<signals.quake>", "dt": 1e-3}}
    assert result.u.sel(gamma=1).item() == pytest.approx(final_u(np.arange(1001) * 1e-3, values[:1001], 1), rel=1e-8)


def test_files_are_an_axis_with_their_names(names, tmp_path):
    study = shaken({"file": "records/*"}, parameters={"T": "duration(quake)", "delta": "gamma*quake(0.5)^2/T"})
    result = wavesweep.run(study, "out")
    assert_holds_the_bits_of(result, tmp_path / "out")
    assert result.identical(wavesweep.run(study)) and pickle.loads(pickle.dumps(result)).identical(result)
    assert list(result.quake_file.values) == names and "quake_file" in result.coords
    assert result.quake_file.dims == result["T"].dims == ("quake",) and result.delta.dims == ("quake", "gamma")
    assert result["T"].values == pytest.approx([2, 1.5, 1])
    assert result.set_xindex("quake_file").sel(quake_file=names[1]).quake == 1
    np.testing.assert_array_equal(result.u, wavesweep.run(study | {"signals": {"quake": {"file": names}}}).u)
    result.to_netcdf("result.nc")
    xr.testing.assert_equal(xr.load_dataset("result.nc"), result)


def test_frames_follow_each_records_duration(names):
    result = wavesweep.run(shaken({"file": names}, output={"frames": 2}))
    assert result.energy.dims == ("quake", "gamma", "frame")
    assert result.t.isel(frame=-1, gamma=0).values == pytest.approx([2, 1.5, 1])


def test_two_axes_of_records_beside_a_table_and_a_stack(tmp_path):
    study = shaken(
        {"values": RECORDS, "dt": 0.05},
        model={"force": "quake_file*wind(t)"},
        signals={"wind": {"values": CUT[1:], "dt": 0.1}},
        initial={"u": np.array([[0], [0.01]])},
        sweep={"table": {"quake_file": [1, 2]}},
    )
    result = wavesweep.run(study, tmp_path)
    assert_holds_the_bits_of(result, tmp_path)
    assert result.peak.sizes == {"run": 2, "initial": 2, "quake": 3, "wind": 2, "gamma": 2}
    assert (result.quake_file.dims, result.quake_file_.dims, result.wind_file.dims) == (("run",), ("quake",), ("wind",))


def test_a_shard_of_the_commands_has_the_names_along_its_runs(names, tmp_path):
    tables = shaken(None) | {"signals": {"quake.file": "records/*"}}
    lines = [f"{name}.{key} = {json.dumps(value)}" for name, table in tables.items() for key, value in table.items()]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    done = command("run", "study.toml", "--out", "shard", "--shard", "1/2")
    assert done.returncode == 0, done.stderr
    shard = wavesweep.open("shard")
    assert_holds_the_bits_of(shard, tmp_path / "shard")
    assert shard.quake_file.dims == ("run",)
    assert list(shard.quake_file.values) == [names[run // 2] for run in shard.run.values]


def test_a_gap_is_warned_of():
    with pytest.warns(wavesweep.SweepWarning, match="<signals.quake>, sample 20 .* gap"):
        wavesweep.run(shaken({"t": TIMES + (TIMES > 0.99), "values": RECORDS[0]}))


@pytest.mark.parametrize(
    "signal, words",
    [
        ({"values": RECORDS[0], "t": TIMES[1:]}, "41 samples, and `t` has 40"),
        ({"values": CUT, "t": TIMES}, r"`values\[1\]` has 31 samples"),
        ({"values": RECORDS.T, "dt": 0.05}, "transpose it"),
        ({"values": RECORDS[None], "dt": 0.05}, r"has the shape \(3, 41\)"),
        ({"values": RECORDS[:0], "dt": 0.05}, "no record"),
        ({"values": RECORDS, "dt": [0.05, 0.1]}, "`dt` is given for 2 records"),
        ({"values": RECORDS, "dt": [0.05, 0.1, 0]}, "above zero"),
        ({"values": RECORDS, "dt": -1}, "above zero"),
        ({"values": {"a": RECORDS[0]}, "dt": {"b": 0.05}}, "different records"),
        ({"values": {"a*": RECORDS[0]}, "dt": 0.05}, "names of the records"),
        ({"values": RECORDS[0] * 1j, "dt": 0.05}, "complex"),
        ({"values": np.ma.masked_less(RECORDS[0], 0), "dt": 0.05}, "masked"),
        ({"values": np.array([0, np.nan, 1]), "dt": 0.05}, "sample 1 counted from 0.*not a finite"),
        ({"values": RECORDS[0], "t": TIMES[::-1]}, "goes back"),
        ({"values": RECORDS[0], "t": np.arange(41).astype("m8[s]")}, "timedelta"),
        ({"values": RECORDS[0], "t": TIMES, "dt": 0.05}, "both `t` and `dt`"),
        ({"values": RECORDS[0], "file": "a.csv"}, "both `file` and `values`"),
        ({"values": RECORDS}, "values and no times"),
        (RECORDS[0], "table"),
    ],
)
def test_a_bad_signal_is_refused(signal, words):
    with pytest.raises(wavesweep.InputError, match=words):
        wavesweep.run(shaken(signal))


@pytest.mark.parametrize("name", ["spectrum", "earthquakes"])
def test_an_example_writes_its_records_where_its_dict_finds_them(name, tmp_path):
    from_the_checkout = wavesweep.run(ROOT / "examples" / f"{name}.toml", audit=0)
    np.testing.assert_array_equal(wavesweep.run(wavesweep.example(name, tmp_path), audit=0).u, from_the_checkout.u)
