"""Nothing is lost to pickling, a failed write or a save, and nothing is left by a kill."""

import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import SMALL, assert_same, glm_model

import spikefield as sf

on_unix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals or limits")
BRIEF = {"set": SMALL, "duration": "0.2 s", "warmup": 0}


def with_long_edge_list():
    pairs = np.arange(12_000)
    edges = {"source": pairs // 400, "target": pairs % 400, "weight_mV": 0 * pairs + 0.01}
    return glm_model(projection=[{"from": "E", "to": "E", "edges": edges, "delay": "1 ms"}], run={"duration": "0.5 s"})


def outliving(make):
    """Return a copy that was pickled and then restored after the original was gone."""
    stored = pickle.dumps(make())
    gc.collect()
    return pickle.loads(stored)


def test_traces_come_back_from_a_worker():
    keywords = BRIEF | {"trace": [0, 1]}
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        spikes = pool.apply(sf.simulate, ["glm-exp"], keywords)
    want = sf.simulate("glm-exp", **keywords)
    for copy in (spikes, outliving(lambda: spikes)):
        assert_same(copy, want)
        np.testing.assert_array_equal(copy.traces.voltage_mV, want.traces.voltage_mV)


@pytest.mark.filterwarnings("ignore::spikefield.SpikefieldWarning")
def test_a_long_edge_list_travels_with_its_spikes():
    spikes = outliving(lambda: sf.simulate(with_long_edge_list()))
    assert sf.compare(spikes).statistics.populations["E"].size == 400
    Path("kept").mkdir()
    spikes.save("kept/run.arrow")
    assert sf.compare(outliving(lambda: sf.read("kept/run.arrow"))).statistics.populations["E"].size == 400


@pytest.mark.filterwarnings("ignore::spikefield.SpikefieldWarning")
def test_a_dataset_without_output_travels_with_its_files():
    data = outliving(lambda: sf.dataset(with_long_edge_list(), realizations=2)[1:])
    data.verify()
    assert len(data) == 1
    assert sf.compare(outliving(lambda: data[0][0])).statistics.populations["E"].size == 400


def test_a_dataset_with_output_is_pickled_by_its_name():
    data = sf.dataset("glm-exp", output="data", trace=range(20), **BRIEF)
    assert len(pickle.dumps(data)) < Path("data/spikes/p0-r0.traces.arrow").stat().st_size / 10


IN_A_POOL = """
import concurrent.futures, spikefield as sf
with concurrent.futures.ThreadPoolExecutor() as pool:
    pool.submit(sf.simulate, "glm-exp", set={"N_E": 800, "N_I": 200, "c1": "1 Hz"}, duration="100 h", warmup=0,
                progress=True).result()
"""


@pytest.fixture
def in_a_pool(tmp_path):
    """Python with a long call in another thread, the program under it, and their temporary folder."""
    command, environment = [sys.executable, "-c", IN_A_POOL], os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, env=environment, start_new_session=True) as python:
        shown = b""
        while b"simulating" not in shown:
            shown += (piece := python.stderr.read1())
            assert piece, shown.decode()
        (program,) = psutil.Process(python.pid).children()
        yield python, program
        python.kill()
        if program.is_running():
            program.kill()


@on_unix
def test_ctrl_c_stops_a_call_in_a_thread(in_a_pool, tmp_path):
    python, program = in_a_pool
    os.killpg(python.pid, signal.SIGINT)  # as a terminal and Jupyter do
    assert b"KeyboardInterrupt" in python.communicate(timeout=20)[1]
    assert not program.is_running()
    assert not list(tmp_path.iterdir())


@on_unix
def test_the_next_call_clears_away_what_a_killed_one_left(in_a_pool, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (theirs,) = tmp_path.iterdir()
    sf.predict("glm-exp")
    assert theirs.exists()
    for process in reversed(in_a_pool):
        process.kill()
    in_a_pool[0].wait()
    sf.predict("glm-exp")
    gc.collect()
    assert not list(tmp_path.iterdir())


@on_unix
@pytest.mark.parametrize("name", ["full.h5", "full.nwb"])
def test_a_failed_write_of_hdf5_is_our_error(busy, name):
    busy.save("run.arrow")
    script = f"""
import resource, spikefield as sf
spikes = sf.read("run.arrow")
for limit in (1000, 10_000, 100_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        spikes.save("{name}")
    except sf.SpikefieldError as error:
        print(error)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr, result.stdout.count(f"cannot write {name}")) == (0, "", 3)
    assert [path.name for path in Path().iterdir()] == ["run.arrow"]


@pytest.mark.parametrize("name", ["a.arrow", "a.csv", "a.gdf", "a.h5", "a.nwb"])
@pytest.mark.filterwarnings("ignore::spikefield.NoteWarning")
def test_saving_leaves_a_protected_file_alone(sparse, busy, name):
    path = Path(name)
    busy.save(path)
    sparse.save(path)
    before = path.read_bytes()
    path.chmod(0o444)
    if name != "a.nwb":  # which holds the time of saving
        sparse.save(path)
    for attempt in (lambda: busy.save(path), lambda: sf.read(busy, output=path)):
        with pytest.raises(sf.InputError, match="write-protected"):
            attempt()
    assert path.read_bytes() == before
    sf.read(busy, output=path, force=True)
    assert path.read_bytes() != before


def test_force_is_a_keyword():
    Path("b.traces.arrow").write_text("mine")
    with pytest.raises(sf.InputError, match="not from an earlier result"):
        sf.simulate("glm-exp", trace=[0], output="b.arrow", **BRIEF)
    assert len(sf.simulate("glm-exp", trace=[0], output="b.arrow", force=True, **BRIEF).traces) == 2000


@pytest.mark.parametrize("name", ["theirs.gdf", "theirs.h5", "theirs.arrow"])
def test_convert_guards_against_a_forgotten_output(sparse, busy, name):
    import h5py
    import pyarrow.feather

    from spikefield.__main__ import main

    sparse.save("a.nwb")
    busy.save("b.nwb")
    Path("theirs.gdf").write_text("1\t2.5\n")
    pyarrow.feather.write_feather(pyarrow.table({"time_s": [0.5], "neuron": [1]}), "theirs.arrow")
    with h5py.File("theirs.h5", "w") as file:
        file["spikes/E/timestamps"] = [2.5]
    before = Path(name).read_bytes()
    assert main(["convert", "a.nwb", name]) == 2
    assert Path(name).read_bytes() == before
    assert main(["convert", "a.nwb", name, "--force"]) == main(["convert", "a.nwb", name]) == 0
    assert main(["convert", "b.nwb", name]) == 0
