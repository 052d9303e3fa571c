"""The scripts with which `benchmarks` runs our model files in NEST and Brian."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

MODEL = """
population = [{ name = "E", size = 400, neuron = "cell" }, { name = "I", size = 100, neuron = "cell" }]
input = [{ to = ["E", "I"], kind = "poisson", rate = "6 kHz", weight = "0.25 mV" }]

[neuron.cell]
kind = "lif"
tau_m = "20 ms"
tau_s = { excitatory = "1 ms", inhibitory = "3 ms" }
refractory = "2 ms"
threshold = "20 mV"
reset = "10 mV"
initial = { uniform = ["0 mV", "20 mV"] }

[[projection]]
from = "E"
to = ["E", "I"]
probability = 0.1
weight = { normal = ["0.2 mV", "0.1 mV"], min = "0.1 mV" }
delay = { uniform = ["0.5 ms", "3 ms"] }

[[projection]]
from = "I"
to = ["E", "I"]
indegree = 10
weight = "-1.5 mV"
delay = "1 ms"
"""


def run_peers(folder, *flags):
    """Returns the exit status and the verdicts on the rates."""
    (folder / "small.toml").write_text(MODEL)
    command = ["go", "run", "./benchmarks", "-models", folder / "small.toml", "-repeats=1", "-threads=1", "-seconds=2"]
    done = subprocess.run([*command, *flags], cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    print(done.stdout)
    verdicts = [line.split()[-2] for line in done.stdout.splitlines() if line.endswith(("agrees |", "differs |"))]
    return done.returncode, verdicts


def test_nest_has_our_rates(tmp_path):
    assert run_peers(tmp_path, "-brian=", "-nest", sys.executable) == (0, ["agrees", "agrees"])


@pytest.mark.skipif(not (shutil.which("g++") and shutil.which("make")), reason="Brian compiles with g++ and make")
def test_brian_has_our_rates(tmp_path):
    assert run_peers(tmp_path, "-nest=", "-brian", sys.executable, "-brian-threads=1") == (0, ["agrees", "agrees"])


@pytest.mark.skipif(sys.platform == "win32", reason="the faulty peer is a shell script")
def test_a_peer_with_a_wrong_weight_fails_the_run(tmp_path):
    faulty = tmp_path / "python"
    faulty.write_text(f"""#!/bin/sh\nsed 's/-1.5 mV/-1.0 mV/g' | '{sys.executable}' "$@"\n""")
    faulty.chmod(0o755)
    assert run_peers(tmp_path, "-brian=", "-nest", faulty) == (1, ["differs", "differs"])
