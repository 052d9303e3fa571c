"""The tests drive the program in the variable SPIKEFIELD, or else the one that is installed with the package."""

import json
import os
import subprocess

import pytest

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("PYNEST_QUIET", "1")


@pytest.fixture(scope="session", autouse=True)
def program():
    """The program's path, which every test also finds in SPIKEFIELD."""
    if not os.environ.get("SPIKEFIELD"):
        from spikefield._program import program

        os.environ["SPIKEFIELD"] = program()
    return os.environ["SPIKEFIELD"]


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(program):
    """Runs a command with --json, and returns what it prints."""
    return lambda *words: json.loads(subprocess.check_output([program, *map(str, words), "--json"]))


@pytest.fixture(scope="session")
def sparse(program):
    """A sample of a network that fires so rarely that many neurons are silent. Its window does not start at 0."""
    import spikefield as sf

    parameters = {"N_E": 80, "N_I": 40, "c1": "0.5 Hz"}
    spikes = sf.simulate("glm-exp", set=parameters, warmup="0.5 s", duration="2 s", sample=30)
    assert 0 < len(set(spikes.neurons)) < len(spikes.recorded) == 60
    return spikes


@pytest.fixture(scope="session")
def busy(program):
    """A network with enough spikes for every statistic."""
    import spikefield as sf

    return sf.simulate("glm-exp", set={"N_E": 160, "N_I": 40}, duration="5 s")
