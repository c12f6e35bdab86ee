import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, assert_holds_the_bits_of, command, manifest, result_files, runs_done, wait_until

import wavesweep

INSTALLED = Path(sys.executable).with_name("wavesweep")
MAP = ROOT / "examples" / "damping-map.toml"
CHANGES = {"parameters.beta.count": 5, "parameters.gamma.count": 4, "output.frames": 4, "output.probes": [0.3]}


@pytest.mark.parametrize("precision", ["f32", "f64"])
@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_results_are_the_commands_bit_for_bit(tmp_path, backend, precision):
    changes = [f"--set={key}={value}" for key, value in CHANGES.items()]
    done = command("run", MAP, "--out", tmp_path / "its", "--backend", backend, "--precision", precision, *changes)
    assert done.returncode == 0, done.stderr

    in_memory = wavesweep.run(wavesweep.example("damping-map"), None, backend, precision, set=CHANGES)
    on_disk = wavesweep.run(MAP, tmp_path / "ours", backend, precision, set=CHANGES)
    assert in_memory.attrs["backend"] == backend
    assert_holds_the_bits_of(in_memory, tmp_path / "its")
    assert on_disk.identical(in_memory)
    assert result_files(tmp_path / "ours") == result_files(tmp_path / "its")
    assert manifest(tmp_path / "ours")["study_hash"] == manifest(tmp_path / "its")["study_hash"]


@pytest.mark.parametrize("words", [["example", "drum"], ["--version"], ["example", "none"], ["check", "missing.toml"]])
def test_the_installed_command_is_the_same(words):
    theirs, ours = command(*words), subprocess.run([INSTALLED, *words], capture_output=True, text=True)
    assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)


def test_the_installed_command_stops_on_ctrl_c(tmp_path):
    words = [INSTALLED, "run", MAP, "--out", tmp_path, "--set=parameters.beta.count=6400"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: runs_done(tmp_path) > 0)
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 130
    assert "interrupted" in message and "Traceback" not in message


def test_the_installed_commands_slurm_jobs_start_it_again(tmp_path):
    words = [INSTALLED, "slurm", MAP, "--out", tmp_path / "out", "--shards=1", "--set=parameters.beta.count=2"]
    subprocess.run(words, check=True, capture_output=True)
    for script in "array.sh", "merge.sh":
        bare = {"SLURM_ARRAY_TASK_ID": "0", "PATH": "/usr/bin:/bin"}
        subprocess.run(["sh", tmp_path / "out" / "shards" / script], check=True, env=bare, capture_output=True)
    assert wavesweep.open(tmp_path / "out").sizes == {"beta": 2, "gamma": 64, "x": 200}
