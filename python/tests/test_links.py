import numpy as np
import pytest
import xarray as xr
from support import RECORDS, assert_holds_the_bits_of, shaken

import wavesweep

STUDY = shaken(
    {"values": RECORDS, "dt": 0.05},
    links={"spring": {"at": 1, "stiffness": "k"}, "absorber": {"at": 1, "mass": 0.1, "stiffness": 4, "damping": "c"}},
    parameters={"gamma": 0.2, "k": [3, 7], "c": 0.3},
    time={"end": 2},
    output={"frames": 20, "probes": [1]},
)


def test_links_have_their_names_and_a_stroke_and_a_force(tmp_path):
    result = wavesweep.run(STUDY, tmp_path)
    assert_holds_the_bits_of(result, tmp_path)
    assert result.identical(wavesweep.run(STUDY))
    assert result.links.dims == ("quake", "k", "t", "link", "quantity")
    assert list(result.link.values) == ["spring", "absorber"] and result.absorber_work.dims == ("quake", "k")
    stroke, force = (result.links.sel(link="spring", quantity=name, drop=True) for name in ("stroke", "force"))
    np.testing.assert_allclose(stroke, result.probes.sel(probe=1), atol=1e-6)
    np.testing.assert_allclose(force, stroke * result.k, atol=1e-5)
    assert (abs(stroke).max("t") / result.spring_stroke).values == pytest.approx(0.95, abs=0.051)
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "result.nc"), result)


def test_a_link_whose_columns_are_left_out_keeps_its_frames():
    result = wavesweep.run(STUDY | {"output": {"frames": 20, "columns": ["absorber_work"]}})
    assert [name for name in result.data_vars if name.startswith(("spring_", "absorber_"))] == ["absorber_work"]
    assert list(result.link.values) == ["spring", "absorber"]


def test_without_frames_there_are_only_the_columns():
    result = wavesweep.run(STUDY | {"output": {}})
    assert "links" not in result and "link" not in result.dims and (result.spring_force > 0).all()


def test_the_users_names_come_first():
    changes = {"parameters.link": [0.3], "parameters.quantity": 1, "parameters.links": 1}
    result = wavesweep.run(STUDY, set=changes | {"parameters.c": "link*links*quantity"})
    assert result.links_.dims == ("quake", "k", "link", "t", "link_", "quantity_")


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_a_solver_keeps_its_records_and_takes_a_links_values(backend):
    solver = wavesweep.Solver(STUDY, backend)
    for table in {"c": [0.1, 0.5], "k": [2, 4]}, {"c": [1], "k": [9]}:
        result = solver(**table)
        assert result.links.dims == ("run", "quake", "t", "link", "quantity") and result.quake_file.dims == ("quake",)
        study = STUDY | {"parameters": {"gamma": 0.2}, "sweep": {"table": table}}
        xr.testing.assert_equal(result, wavesweep.run(study, backend=backend))
    with pytest.raises(wavesweep.InputError, match="quake"):
        solver(quake=[0])
