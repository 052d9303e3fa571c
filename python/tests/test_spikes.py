"""Spikes from arrays, data frames and Neo, and back."""

import gc
import subprocess
import sys
from pathlib import Path

import brian2
import neo
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import quantities as pq
from helpers import ROOT, SMALL, assert_same, glm_model
from pyarrow import feather

import spikefield as sf

NEURONS, TIMES_MS = np.array([2, 0, 2, 1]), np.array([250.5, 100.0, 50.0, 900.0])
TRAINS_MS = [[100.0], [900.0], [50.0, 250.5], []]
KNOWN = {"window": "0s:1s", "populations": 4}


@pytest.mark.parametrize(
    ("spikes", "flags"),
    [
        ((NEURONS, TIMES_MS), {"time_unit": "ms"}),
        ((TIMES_MS, NEURONS), {"time_unit": "ms"}),
        ([NEURONS.tolist(), TIMES_MS.tolist()], {"time_unit": "ms"}),
        ((NEURONS.astype(float), TIMES_MS), {"time_unit": "ms"}),
        (((TIMES_MS * 2).astype(int), NEURONS), {"time_unit": "0.5ms", "columns": "time,neuron"}),
        ((NEURONS, TIMES_MS * brian2.ms), {}),
        ((TIMES_MS * pq.ms, NEURONS.astype(">u2")), {}),
        ((NEURONS, TIMES_MS * pint.UnitRegistry().ms), {}),
        ({"senders": NEURONS + 1, "times": TIMES_MS}, {}),
        ({"i": NEURONS, "t": TIMES_MS * brian2.ms, "v": TIMES_MS * brian2.mV}, {}),
        (pd.DataFrame({"neuron": NEURONS, "time_ms": TIMES_MS, "remark": [None, "a", 1, 2.0]}, index=[9, 8, 7, 6]), {}),
        (pd.DataFrame({"neuron": NEURONS, "time": pd.to_timedelta(TIMES_MS, "ms")}), {}),
        (pl.DataFrame({"neuron": NEURONS, "time_ms": TIMES_MS, "population": "all"}), {}),
        (pa.table({"neuron": NEURONS, "time_ms": TIMES_MS}), {}),
        (pd.DataFrame({"time_ms": TIMES_MS}, index=pd.Index(NEURONS, name="neuron")), {}),
        (pd.Series(NEURONS, pd.Index(TIMES_MS, name="times"), name="ids"), {"time_unit": "ms"}),
        ({"neuron": NEURONS, "time_ms": TIMES_MS, "population": ["all"] * 4}, {}),
        ((NEURONS, (TIMES_MS * 1000).astype("m8[us]")), {}),
        (np.column_stack([NEURONS, TIMES_MS]), {"time_unit": "ms"}),
        (np.array([TIMES_MS, NEURONS]), {"time_unit": "ms"}),
        (TRAINS_MS, {"time_unit": "ms"}),
        (dict(enumerate(TRAINS_MS)), {"time_unit": "ms"}),
        ([train * pq.ms for train in TRAINS_MS], {}),
        # The keyword repeats the objects' own unit, and must not apply it a second time.
        ((NEURONS, TIMES_MS * pq.ms), {"time_unit": "ms"}),
        ([neo.SpikeTrain(train, 1000, "ms") for train in TRAINS_MS], {"time_unit": "ms"}),
        (np.rec.fromarrays([NEURONS, TIMES_MS], names="neuron,time_ms"), {}),
    ],
)
def test_arrays_and_frames(spikes, flags):
    got = sf.read(spikes, **KNOWN, **flags)
    assert got.neurons.tolist() == [2, 0, 2, 1]
    assert got.times_s.tolist() == pytest.approx([0.05, 0.1, 0.2505, 0.9], rel=1e-15)
    assert (got.populations, got.window_s) == ({"all": 4}, (0, 1))


@pytest.mark.parametrize(
    ("spikes", "message"),
    [
        ((NEURONS, NEURONS), "either array"),
        ((NEURONS, TIMES_MS[1:]), "lengths"),
        ((NEURONS, TIMES_MS * brian2.mV), "must be times"),
        ((NEURONS, TIMES_MS * np.nan), "NaN"),
        (pd.DataFrame({"neuron": [0, None], "time_s": [0.1, 0.2]}), "NaN|missing"),
        ((NEURONS * 0, NEURONS, TIMES_MS), "do not ascend"),
        (pd.DataFrame({"time_s": TIMES_MS}), "^the input: no column of neurons"),
        (TIMES_MS, "holds no spikes"),
        ([], "holds no spikes"),
        (None, "holds no spikes"),
        ("missing.arrow", "missing.arrow"),
    ],
)
def test_what_is_no_spikes(spikes, message):
    with pytest.raises(sf.InputError, match=message):
        sf.read(spikes, **KNOWN)


def test_what_was_inferred_is_a_warning(busy):
    with pytest.warns(sf.NoteWarning) as caught:
        statistics = sf.analyze((busy.neurons, busy.times_s), time_unit="s")
    assert [str(warning.message) for warning in caught] == statistics.input_notes


def test_the_index_of_a_frame_may_hold_the_trials(busy):
    one = busy.to_pandas()[["neuron", "time_s"]]
    trials = {1: one, 2: one.assign(time_s=7 - one.time_s)}
    got = sf.read(pd.concat(trials, names=["trial"]).sort_values("time_s"))
    assert np.bincount(got.trials).tolist() == [0, len(one), len(one)]
    with pytest.raises(sf.InputError, match="level_0"):
        sf.read(pd.concat(trials).sort_values("time_s"))


@pytest.mark.parametrize("name", ["kept.arrow", "kept.parquet", "kept.nwb"])
def test_read_keeps_its_output_in_any_format(sparse, name):
    assert_same(sf.read(sparse.to_neo(), output=name), sparse)
    assert_same(sf.read(name), sparse)


def test_a_dict_names_populations(busy):
    inhibitory = busy.neurons >= 160
    parts = {
        "E": {"i": busy.neurons[~inhibitory], "time_s": busy.times_s[~inhibitory]},
        "I": {"i": busy.neurons[inhibitory] - 160, "time_s": busy.times_s[inhibitory]},
    }
    assert_same(sf.read(parts, model="glm-exp", set=SMALL), busy)


@pytest.mark.filterwarnings("error::spikefield.NoteWarning")
def test_neo_round_trip(sparse):
    trains = sparse.to_neo()
    assert [train.annotations["neuron"] for train in trains] == sparse.recorded.tolist()
    assert [train.annotations["population"] for train in trains] == ["E"] * 30 + ["I"] * 30
    for train in trains:
        assert (train.t_start, train.t_stop) == (0.5 * pq.s, 2.5 * pq.s)
        assert np.array_equal(train.magnitude, sparse.times_s[sparse.neurons == train.annotations["neuron"]])
    segment = neo.Segment()
    segment.spiketrains.extend(trains)
    for form in (trains, trains[::-1], segment, segment.spiketrains):
        assert_same(sf.read(form), sparse)
    assert sf.read(trains).model == sparse.model
    assert_same(sf.read([train.rescale("ms") for train in trains]), sparse, rtol=1e-15)


def test_a_part_of_our_trains_is_a_sample(sparse):
    part = sf.read([train.time_slice(1 * pq.s, 2 * pq.s) for train in sparse.to_neo()[:40]])
    assert (part.window_s, part.populations) == ((1, 2), sparse.populations)
    assert part.recorded.tolist() == sparse.recorded[:40].tolist()


def train(times_ms, start=0, **annotations):
    return neo.SpikeTrain(times_ms, t_start=start, t_stop=2000, units="ms", **annotations)


@pytest.mark.filterwarnings("error::spikefield.NoteWarning")
def test_other_peoples_trains():
    got = sf.read([train([100, 300], population="b"), train([], population="a"), train([200], population="b")])
    assert (list(got.populations.items()), got.window_s) == ([("b", 2), ("a", 1)], (0, 2))
    assert (got.neurons.tolist(), got.times_s.tolist()) == ([0, 1, 0], [0.1, 0.2, 0.3])
    assert sf.read([train([100], population="a,b=c")]).populations == {"a,b=c": 1}


def test_trains_of_different_windows_share_the_shortest():
    with pytest.warns(sf.NoteWarning) as caught:
        got = sf.read([train([100, 1500]), train([1200], start=1000)])
    assert "different times" in str(caught[0].message)
    assert (got.window_s, got.times_s.tolist()) == ((1, 2), [1.2, 1.5])


def test_the_segments_of_a_block_are_trials():
    counts = np.random.default_rng(1).poisson(20, (3, 10))
    block, random = neo.Block(), np.random.default_rng(2)
    for row in counts:
        block.segments.append(neo.Segment())
        block.segments[-1].spiketrains.extend([train(np.sort(random.uniform(0, 2000, n))) for n in row])
    assert sf.analyze(block).populations[0].rate_hz == pytest.approx(counts.mean() / 2)
    spikes = sf.read(block)
    assert np.bincount(spikes.trials).tolist() == [0, *counts.sum(axis=1)]
    assert list(map(len, spikes.trial(2).to_neo())) == counts[1].tolist()
    spikes.save("trials.arrow")
    assert sf.read("trials.arrow").table == spikes.table
    assert sf.analyze(spikes).populations == sf.analyze(block).populations
    for export in (spikes.to_neo, lambda: spikes.save("a.h5"), lambda: spikes.save("a.nwb")):
        with pytest.raises(sf.InputError, match="one at a time"):
            export()


def test_spikes_read_without_a_model_take_its_populations():
    spikes = sf.simulate(glm_model(), duration="1 s")
    bare = sf.read((spikes.neurons, spikes.times_s), time_unit="s", window="0.2s:1.2s", populations=500)
    got, want = sf.compare(bare, glm_model()), sf.compare(spikes)
    assert got.check("rate_hz", "I") == want.check("rate_hz", "I")


@pytest.mark.parametrize("compress", [False, True])
def test_a_spike_file_is_read_as_pyarrow_reads_it(compress):
    sf.simulate("glm-exp", set=SMALL, duration="20 s", output="run.arrow", compress=compress)
    spikes, want = sf.read(Path("run.arrow")), feather.read_table("run.arrow")
    assert want["time_s"].num_chunks > 1
    assert spikes.table.equals(want, check_metadata=True)
    assert np.shares_memory(spikes.times_s, spikes.table["time_s"].chunk(0).to_numpy())


def test_a_rewritten_or_damaged_file_goes_to_the_program(busy):
    feather.write_feather(busy.table.take(np.arange(len(busy))[::-1].copy()), "reversed.arrow")
    assert_same(sf.read("reversed.arrow"), busy)
    busy.save("whole.arrow")
    Path("half.arrow").write_bytes(Path("whole.arrow").read_bytes()[:5000])
    with pytest.raises(sf.InputError, match=r"half\.arrow"):
        sf.read("half.arrow")
    feather.write_feather(busy.table.replace_schema_metadata({"spikefield.format": "99"}), "newer.arrow")
    with pytest.raises(sf.InputError, match="newer spikefield"):
        sf.read("newer.arrow")


def test_the_stored_file_of_each_version_opens():
    files = list(ROOT.glob("sim/spikes/testdata/version*.arrow"))
    assert files
    for file in files:
        assert sf.read(file).times_s.tolist() == feather.read_table(file)["time_s"].to_pylist()


def test_spikes_never_turn_into_those_of_a_later_run():
    def run(seed):
        return sf.simulate("glm-exp", set=SMALL, duration="1 s", seed=seed, output="run.arrow")

    unused, loaded = run(1), sf.read("run.arrow")
    want = sf.analyze(loaded)
    run(2)
    assert sf.analyze(loaded) == want
    with pytest.raises(sf.SpikefieldError, match="replaced"):
        len(unused)
    again = sf.read("run.arrow")
    again.save("run.arrow", compress=True)
    assert_same(sf.read("run.arrow"), again)


def test_temporary_files_go_with_their_spikes(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    spikes = sf.simulate("glm-exp", set=SMALL, duration="1 s")
    sf.compare(spikes)
    assert len(list(tmp_path.iterdir())) == 1
    del spikes
    gc.collect()
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_25_million_spikes_are_in_memory_once():
    model = glm_model(projection=[], population=[{"name": "E", "size": 25_000, "neuron": "cell"}])
    sf.simulate(model, set={"c1": "1010 Hz"}, duration="1 s", warmup=0, output="big.arrow")
    script = """
import re, spikefield as sf
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before = peak()
spikes = sf.read("big.arrow")
spikes.times_s.sum(), spikes.neurons.max(), spikes.table
print(len(spikes), peak() - before)
"""
    count, growth = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    Path("big.arrow").unlink()
    assert count > 25e6
    assert growth < 15 * count  # one copy has 13 bytes a spike, and a second one of the neurons alone would add 4
