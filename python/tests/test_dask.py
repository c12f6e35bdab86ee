import glob
import json
import os
import shutil
import signal
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import RECORDS, ROOT, command, manifest, result_files, shaken, small, wait_until, write_records

import wavesweep
from _wavesweep import native

MAP = ROOT / "examples" / "damping-map.toml"


@contextmanager
def two_workers(**options):
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **on_loopback, **options) as cluster:
        with Client(cluster, set_as_default=False) as client:
            yield client


@pytest.fixture(scope="module")
def client():
    with two_workers() as client:
        yield client


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    wavesweep.run(MAP, folder)
    return folder


def finished_shards(out):
    return [path.parent for path in out.glob("shards/*/manifest.json") if manifest(path.parent)["complete"]]


@contextmanager
def midway(out, action):
    def watch():
        wait_until(lambda: len(finished_shards(out)) >= 2)
        action()

    thread = threading.Thread(target=watch)
    thread.start()
    yield
    thread.join()


def test_a_sweep_outlives_a_worker_that_is_killed(tmp_path, whole):
    with two_workers() as client:
        victim = min(client.run(os.getpid).values())
        left = []

        def kill():
            os.kill(victim, signal.SIGKILL)
            left.append(16 - len(finished_shards(tmp_path)))

        with midway(tmp_path, kill):
            result = wavesweep.run(MAP, tmp_path, client=client, shards=16)
        assert 2 < left[0] < 16
    assert result.identical(wavesweep.open(whole))
    assert result_files(tmp_path) == result_files(whole)
    assert not (tmp_path / "shards").exists()


@pytest.mark.parametrize("finisher", ["cluster", "command"])
def test_an_interrupted_sweep_keeps_its_shards(client, tmp_path, whole, finisher):
    with midway(tmp_path, lambda: os.kill(os.getpid(), signal.SIGINT)), pytest.raises(KeyboardInterrupt):
        wavesweep.run(MAP, tmp_path, client=client, shards=16)
    kept = finished_shards(tmp_path)
    assert 2 <= len(kept) < 16
    # A mark that lasts only if the shard is not solved again.
    marked = manifest(kept[0])
    marked["timings"]["solve_seconds"] = 1e6
    (kept[0] / "manifest.json").write_text(json.dumps(marked))
    wait_until(lambda: not any(client.processing().values()))

    if finisher == "cluster":
        wavesweep.run(MAP, tmp_path, client=client)
    else:
        assert command("run", MAP, "--out", tmp_path).returncode == 0
    assert result_files(tmp_path) == result_files(whole)
    assert manifest(tmp_path)["timings"]["solve_seconds"] > 1e6


def test_workers_need_none_of_the_clients_files(client, tmp_path, monkeypatch):
    """The paths are relative, and lead nowhere from the workers' own folder."""
    for name in "study.toml", "u0.csv":
        shutil.copy(ROOT / "tests" / "data" / "format-1" / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert not any(client.run(os.path.exists, "u0.csv").values())
    with pytest.warns(wavesweep.SweepWarning, match="the force holds much of the energy"):
        assert wavesweep.run("study.toml", "out", client=client).identical(wavesweep.run("study.toml"))


@pytest.mark.parametrize(
    "signal",
    [
        {"file": "records/b.npy"},
        {"file": ["records/c.AT2", "records/a, north.csv"]},
        {"file": "records/*"},
        {"file": "./rec*/*.*"},
        {"values": RECORDS, "dt": 0.05},
    ],
)
def test_records_travel_to_the_workers(client, tmp_path, monkeypatch, signal):
    write_records(tmp_path / "records")
    monkeypatch.chdir(tmp_path)
    assert not any(client.run(os.path.exists, "records").values())
    study = shaken(signal, links={"damper": {"at": 1, "damping": 0.5}}, output={"frames": 4})
    here = wavesweep.run(study, "here")
    assert wavesweep.run(study, client=client, shards=2).identical(here)
    assert wavesweep.run(study, "there", client=client, shards=2).identical(here)
    assert result_files(tmp_path / "there") == result_files(tmp_path / "here")


def test_inputs_are_sent_once(client):
    # The bytes of the first value, about 1e-4, spell a word that can be found in a message.
    u = np.append(np.frombuffer(b"marker!?"), np.random.default_rng(0).normal(size=14) / 100)
    study = small(initial={"u": u}, time={"steps": 200})
    sent = []
    send = client._send_to_scheduler

    def note(message):
        sent.append(str(message) + repr([getattr(part, "frames", None) for part in message.values()]))
        send(message)

    client._send_to_scheduler = note
    try:
        result = wavesweep.run(study, client=client, shards=6)
    finally:
        del client._send_to_scheduler
    assert sum(message.count("marker!?") for message in sent) == 1
    assert result.identical(wavesweep.run(study))


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_samples_frames_and_a_tolerance_equal_one_process(client, backend):
    study = small(parameters={"gamma": {"from": 0, "to": 1}}, sweep={"samples": 5}, output={"frames": 2})
    study["time"] = {"end": 1, "tolerance": 1e-4}
    assert wavesweep.run(study, backend=backend, client=client, shards=3).identical(wavesweep.run(study, None, backend))


def test_errors_and_warnings_reach_the_caller(client, tmp_path):
    with pytest.raises(wavesweep.InputError, match="no adapter matches"):
        wavesweep.run(small(), client=client, adapter="no such card")
    with pytest.warns(wavesweep.SweepWarning, match="step") as caught:
        wavesweep.run(small(time={"steps": 2, "end": 3}), tmp_path, "cpu", client=client, shards=4)
    assert len(caught) == 1
    with pytest.raises(wavesweep.InputError, match="the backend was another"):
        wavesweep.run(small(time={"steps": 2, "end": 3}), tmp_path, "gpu", client=client)


def test_each_worker_takes_its_own_adapter(tmp_path):
    folders = "/usr/lib/chromium", "/usr/lib64/chromium-browser", "/opt/google/chrome"
    known = [os.environ.get("SWIFTSHADER", ""), *(f"{folder}/libvk_swiftshader.so" for folder in folders)]
    swiftshader = next(filter(os.path.exists, known))
    driver = {"file_format_version": "1.0.0", "ICD": {"library_path": swiftshader, "api_version": "1.3.0"}}
    (tmp_path / "swiftshader.json").write_text(json.dumps(driver))
    drivers = ":".join([*glob.glob("/usr/share/vulkan/icd.d/lvp_icd*"), str(tmp_path / "swiftshader.json")])
    with two_workers(env={"VK_ICD_FILENAMES": drivers}) as client:
        with pytest.warns(wavesweep.SweepWarning, match="llvmpipe.*SwiftShader|SwiftShader.*llvmpipe"):
            result = wavesweep.run(small(), tmp_path / "out", "gpu", client=client, shards=12)
    np.testing.assert_allclose(result.u, wavesweep.run(small(), precision="f64").u, atol=1e-5)


def test_shards_fit_the_device_and_each_worker_prepares_once(tmp_path, monkeypatch):
    prepared, counts = [], []
    solver, collector = native.Solver, native.Collector
    monkeypatch.setattr(native, "Solver", lambda *given: prepared.append(1) or solver(*given))
    monkeypatch.setattr(native, "Collector", lambda *given: counts.append(given[-1]) or collector(*given))
    study = small(parameters={"gamma": {"from": 0, "to": 1, "count": 256}})
    dashboards = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=4, processes=False, **dashboards) as cluster:
        with Client(cluster, set_as_default=False) as client:
            threading.Timer(1, cluster.scale, [1]).start()
            wavesweep.run(study, tmp_path / "fitted", "gpu", client=client, batch=256)
            assert counts == [(1, 256)]
            wavesweep.run(study, tmp_path / "many", "gpu", client=client, shards=8)
    assert len(prepared) == 2
    assert result_files(tmp_path / "many") == result_files(tmp_path / "fitted")
