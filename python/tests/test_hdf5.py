"""SONATA and NWB files, against libsonata and pynwb."""

import datetime
import os
import subprocess
import sys
from pathlib import Path

import h5py
import libsonata
import numpy as np
import pynwb
import pytest
from helpers import ROOT, assert_same, glm_model

import spikefield as sf

# Examples from the Allen Institute's SONATA repository. They are not ours, so they are not in this repository.
EXAMPLES = Path(os.environ.get("SONATA_EXAMPLES", ROOT.parent / "shared/cases/sonata"))


def convert(*words):
    return subprocess.run([sys.executable, "-m", "spikefield", "convert", *words], capture_output=True, text=True)


@pytest.mark.filterwarnings("error::spikefield.NoteWarning", "ignore:The libsonata")
@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(("name", "rtol"), [("a.nwb", 0), ("a.h5", 3e-16)])  # SONATA's ms cost two roundings
def test_round_trip(sparse, name, rtol, compress):
    sparse.save(name, compress=compress)
    assert_same(sf.read(name), sparse, rtol)
    assert sf.read(name).model == sparse.model


@pytest.mark.parametrize("name", ["a.nwb", "a.h5"])
def test_round_trip_of_odd_names_and_no_spikes(name):
    populations = [{"name": name, "size": 2, "neuron": "cell"} for name in ("L2/3 é", "%2F", "A")]
    spikes = sf.simulate(glm_model(population=populations, projection=[]), set={"c1": "1e-9 Hz"}, duration="0.1 s")
    assert len(spikes) == 0
    spikes.save(name, compress=True)
    assert_same(sf.read(name), spikes)


def test_libsonata_reads_ours(sparse):
    sparse.save("a.h5")
    reader = libsonata.SpikeReader("a.h5")
    assert sorted(reader.get_population_names()) == ["E", "I"]
    assert (reader["I"].sorting, reader["I"].time_units) == ("by_time", "ms")
    own = sparse.neurons >= 80
    assert reader["I"].get() == list(zip(sparse.neurons[own] - 80, sparse.times_s[own] * 1000, strict=True))


@pytest.mark.filterwarnings("error")
def test_pynwb_validates_and_reads_ours(sparse):
    sparse.save("a.nwb")
    assert pynwb.validate(path="a.nwb") == []
    with pynwb.NWBHDF5IO("a.nwb") as io:
        units = io.read().units.to_dataframe()
    assert units.index.tolist() == sparse.recorded.tolist()
    assert units.population.tolist() == ["E"] * 30 + ["I"] * 30
    for neuron, unit in units.iterrows():
        assert unit.spike_times.tolist() == sparse.times_s[sparse.neurons == neuron].tolist()
        assert unit.obs_intervals.tolist() == [[0.5, 2.5]]


def write_nwb(*units):
    file = pynwb.NWBFile("a session", "id", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    for unit in units:
        file.add_unit(**unit)
    with pynwb.NWBHDF5IO("theirs.nwb", "w") as io:
        io.write(file)
    return "theirs.nwb"


def test_we_read_pynwbs():
    trains = {951: [0.5, 3.0], 17: [1.25], 400: []}
    got = sf.read(write_nwb(*({"id": i, "spike_times": t, "obs_intervals": [[0.0, 4.0]]} for i, t in trains.items())))
    assert (got.populations, got.window_s) == ({"all": 3}, (0, 4))
    assert (got.neurons.tolist(), got.times_s.tolist()) == ([0, 1, 0], [0.5, 1.25, 3])
    with pytest.warns(sf.NoteWarning, match="window"):
        assert sf.read(write_nwb(*({"spike_times": t} for t in trains.values()))).populations == {"all": 3}
    with pytest.raises(sf.InputError, match="no sorted spikes"):
        sf.read(write_nwb())


def test_gaps_in_an_nwb_file_never_count_as_silence():
    path = write_nwb(
        {"spike_times": [0.5, 5.5], "obs_intervals": [[0.0, 1.0], [1.0, 2.0], [5.0, 6.0]]},
        {"spike_times": [1.5], "obs_intervals": [[0.0, 9.0]]},
    )
    for window in (None, "0s:6s", "1s:3s"):
        with pytest.raises(sf.InputError, match=r"gaps.* 0s:2s, 5s:6s"):
            sf.read(path, window=window)
    assert sf.read(path, window="0s:2s").times_s.tolist() == [0.5, 1.5]


def test_an_nwb_file_in_the_wrong_unit_is_noticed():
    path = write_nwb({"spike_times": np.random.default_rng(1).exponential(125, 80).cumsum()})  # 8 Hz, in ms
    with pytest.warns(sf.NoteWarning, match="If that is too low"):
        seconds = sf.read(path).times_s
    np.testing.assert_allclose(sf.read(path, time_unit="ms").times_s, seconds / 1000, equal_nan=False)


def write_sonata(groups, unit):
    with h5py.File("theirs.h5", "w") as file:
        for name, (ids, times) in groups.items():
            file[f"spikes/{name}/node_ids" if name else "spikes/gids"] = np.array(ids, np.uint64)
            file[f"spikes/{name}/timestamps"] = times
            if unit is not None:
                file[f"spikes/{name}/timestamps"].attrs["units"] = unit
    return "theirs.h5"


@pytest.mark.parametrize("population", ["cortex", ""])
@pytest.mark.parametrize(
    ("unit", "scale"), [("ms", 1e3), (np.bytes_(b"ms"), 1e3), ("s", 1), ("Seconds", 1), ("µs", 1e6), (None, 1e3)]
)
def test_sonatas_layouts_and_units(population, unit, scale):
    got = sf.read(write_sonata({population: ([3, 1], np.array([0.75, 0.25]) * scale)}, unit), window="0s:1s")
    assert (got.neurons.tolist(), got.times_s.tolist()) == ([1, 3], [0.25, 0.75])
    assert got.populations == {population or "all": 4}


def test_sonatas_populations_count_from_zero_each():
    path = write_sonata({"I": ([0], [100.0]), "E": ([399, 0], [300.0, 400.0])}, "ms")
    assert sf.read(path, model=glm_model(), window="0s:1s").neurons.tolist() == [400, 399, 0]


def test_faulty_files_are_refused(sparse):
    with pytest.raises(sf.InputError, match=r"theirs\.h5: .*'samples'.*--time-unit"):
        sf.read(write_sonata({"a": ([0], [100.0])}, "samples"))
    assert sf.read("theirs.h5", time_unit="1s/200", window="0s:1s").times_s.tolist() == [0.5]
    with pytest.raises(sf.InputError, match="2 neuron numbers for 1 times"):
        sf.read(write_sonata({"a": ([0, 1], [1.0])}, "ms"))
    h5py.File("empty.h5", "w").close()
    with pytest.raises(sf.InputError, match="neither"):
        sf.read("empty.h5")
    sparse.save("cut.nwb")
    os.truncate("cut.nwb", 3000)
    with pytest.raises(sf.InputError, match=r"cut\.nwb is damaged"):
        sf.read("cut.nwb")


@pytest.mark.skipif(not EXAMPLES.is_dir(), reason="SONATA_EXAMPLES names no folder")
@pytest.mark.parametrize(
    ("name", "want"),
    [("nine-cells.h5", (78, 8, 2.936)), ("old-layout.h5", (295, 29, 2.995366)), ("no-units.h5", (124, 13, 0.958))],
)
def test_sonatas_own_examples(name, want):
    got = sf.read(EXAMPLES / name)
    assert (len(got), got.neurons.max(), got.times_s[-1]) == pytest.approx(want, rel=1e-12)


def test_the_command_that_the_program_advises_works(program, sparse):
    sparse.save("run.h5")
    refused = subprocess.run([program, "analyze", "run.h5"], capture_output=True, text=True)
    assert "python -m spikefield convert run.h5 -o run.arrow" in refused.stderr
    assert convert("run.h5", "-o", "run.arrow").returncode == 0
    assert_same(sf.read("run.arrow"), sparse, rtol=3e-16)


def test_convert_takes_the_programs_flags_and_guards_its_inputs(sparse):
    sparse.save("run.arrow")
    assert convert("--window", "1s:2s", "run.arrow", "--compress", "part.nwb").returncode == 0
    assert sf.read("part.nwb").window_s == (1, 2)
    sparse.save("other.nwb")
    before = Path("other.nwb").read_bytes()
    for words in (["part.nwb", "other.nwb"], ["other.nwb", "-o", "other.nwb"], ["part.nwb", "-o", "a.h5", "--windo=1"]):
        refused = convert(*words)
        assert (refused.returncode, refused.stderr[:12]) == (2, "spikefield: ")
    assert Path("other.nwb").read_bytes() == before
