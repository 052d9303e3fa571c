"""Recordings as laboratories have them, written by the programs that they use."""

import datetime
import warnings
from pathlib import Path

import duckdb
import neo
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pynwb
import pytest
import quantities
import scipy.io
import spikeinterface.core as si
from helpers import assert_same

import spikefield as sf

pytestmark = pytest.mark.filterwarnings("ignore::spikefield.NoteWarning")
RANDOM = np.random.default_rng(1)
STARTS = 5.0 * np.arange(12) + RANDOM.uniform(1, 2, 12).round(3)


def poisson(rate, start, end):
    return np.sort(RANDOM.uniform(start, end, RANDOM.poisson(rate * (end - start)))).round(6)


TRAINS = [poisson(8, 0, 20) for _ in range(6)]
BY_TRIAL = [[poisson(10, start, start + 2) for _ in range(10)] for start in STARTS]
IN_TRIALS = [np.concatenate(own) for own in zip(*BY_TRIAL, strict=True)]
TIMES, NEURONS = np.concatenate(TRAINS), np.repeat(np.arange(6), list(map(len, TRAINS)))


def assert_trains(spikes, trains, atol=1e-9):
    assert len(spikes.recorded) == len(trains)
    for neuron, train in zip(spikes.recorded, trains, strict=True):
        np.testing.assert_allclose(spikes.times_s[spikes.neurons == neuron], train, rtol=0, atol=atol)


def assert_trials(spikes, length=2.0, shift=0.0):
    assert spikes.window_s == pytest.approx((shift, shift + length))
    for number, (start, trains) in enumerate(zip(STARTS, BY_TRIAL, strict=True), 1):
        assert_trains(spikes.trial(number), [t[t - start < length] - start + shift for t in trains])


def notes(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **keywords)
    return " ".join(str(warning.message) for warning in caught)


def write_nwb(trains, trials=(), processed=False, **columns):
    file = pynwb.NWBFile("test", "test", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    units = pynwb.misc.Units(name="units")
    for name in columns.keys() - {"obs_intervals", "waveform_mean"}:
        units.add_column(name, name)
    for i, train in enumerate(trains):
        units.add_unit(spike_times=train, **{name: values[i] for name, values in columns.items()})
    if processed:
        file.create_processing_module("ecephys", "sorted").add(units)
    else:
        file.units = units
    for start, stop in trials:
        file.add_trial(start_time=start, stop_time=stop)
    with pynwb.NWBHDF5IO("a.nwb", "w") as io:
        io.write(file)
    return "a.nwb"


def block(lengths=(2.0,) * 12, **annotations):
    made = neo.Block(name="session")
    for i, (start, trains, length) in enumerate(zip(STARTS, BY_TRIAL, lengths, strict=True)):
        made.segments.append(segment := neo.Segment(name=f"trial {i}"))
        for t in trains:
            own = neo.SpikeTrain(t[t < start + length], start + length, "s", t_start=start, **annotations)
            segment.spiketrains.append(own)
    return made


@pytest.mark.parametrize("gaps_listed", [False, True])
def test_trials_of_an_nwb_file(gaps_listed):
    trials = np.c_[STARTS, STARTS + 2]
    rounded = [trials.astype(np.float32).astype(float) if i % 2 else trials for i in range(10)]
    path = write_nwb(IN_TRIALS, trials, **({"obs_intervals": rounded} if gaps_listed else {}))
    if gaps_listed:
        with pytest.raises(sf.InputError, match=r"observed with gaps.*--events"):
            sf.read(path)
    else:
        assert "gaps in which all neurons are silent" in notes(sf.read, path)
    assert_trials(sf.read(path, events="trials"))
    assert_trials(sf.read(path, events="trials", around=("0 s", "1 s")), length=1)
    for events in (
        STARTS + 0.5,
        (STARTS + 0.5) * 1000 * quantities.ms,
        pd.DataFrame({"onset_ms": 1000 * STARTS + 500}),
    ):
        assert_trials(sf.read(path, events=events, around=("-0.5 s", "1.5 s")), shift=-0.5)


def test_what_events_refuse():
    with pytest.raises(sf.InputError, match="no table of trials"):
        sf.read(write_nwb(TRAINS), events="trials")
    with pytest.raises(sf.InputError, match="one NWB file"):
        sf.read(TRAINS, events="trials")
    with pytest.raises(sf.InputError, match="only 1 of 3 trials"):
        sf.read(TRAINS, time_unit="s", events=[1, np.nan, 1000, 2000], around="0s:1s")


def test_units_that_were_watched_for_different_times():
    halves = [[[0.0, 4.0], [4.0000001, 10.0]]] * 3 + [[[0.0, 20.0]]] * 3
    path = write_nwb([t[t < 10] for t in TRAINS[:3]] + TRAINS[3:], obs_intervals=halves)
    assert_trains(sf.read(path), [t[t < 10] for t in TRAINS])
    trains = [neo.SpikeTrain(t[t < end], end, "s") for t, end in zip(TRAINS, [10, 20] * 3, strict=True)]
    for source in (path, trains):
        with pytest.raises(sf.InputError, match="0s:10s"):
            sf.read(source, window="0s:20s")


def test_padding_placeholders_and_the_wrong_unit_in_nwb():
    assert_trains(sf.read(write_nwb([np.r_[t, np.nan, np.nan] for t in TRAINS], processed=True)), TRAINS)
    path = write_nwb([np.r_[-1.0, -1.0, t] for t in TRAINS])
    assert_trains(sf.read(path), TRAINS)
    assert "12 times are -1" in notes(sf.read, path)
    in_ms = [1000 * poisson(30, 0, 20) for _ in range(5)]
    assert "milliseconds" in notes(sf.read, write_nwb(in_ms))
    assert "milliseconds" in notes(sf.read, write_nwb(in_ms, obs_intervals=[[[0.0, 2e4]]] * 5))


def test_units_are_selected_in_a_file_and_in_its_frame():
    columns = {"quality": ["good", "mua", "noise"] * 2, "snr": np.arange(6.0), "waveform_mean": np.ones((6, 8))}
    path = write_nwb(TRAINS, **columns)
    with pynwb.NWBHDF5IO(path) as io:
        frame = io.read().units.to_dataframe()
    for source in (path, frame):
        assert_trains(sf.read(source), TRAINS)
        assert_trains(sf.read(source, select={"quality": "good"}), TRAINS[::3])
        assert_trains(sf.read(source, select={"quality": ["good", "mua"], "snr": lambda x: x > 2}), TRAINS[3:5])
        assert_trains(sf.read(source, select="id=1,2"), TRAINS[1:3])
        with pytest.raises(sf.InputError, match="good, mua, noise"):
            sf.read(source, select={"quality": "great"})
        with pytest.raises(sf.InputError, match=r"the columns are .*quality"):
            sf.read(source, select={"grade": 1})
    with pytest.raises(sf.InputError, match="select chooses"):
        sf.read(TRAINS, select={"quality": "good"})


def test_populations_of_sonata_are_selected(busy):
    assert "libsonata" in notes(busy.save, "a.h5", compress=True)
    chosen = sf.analyze("a.h5", select={"population": "I"}).populations
    assert chosen["E"].recorded == 0
    assert chosen["I"].rate_hz == sf.analyze(busy).populations["I"].rate_hz


def test_segments_on_one_clock_and_of_unequal_lengths():
    assert_trials(sf.read(block()))
    assert_trials(sf.read(block([2, 1.5, 1.8] * 4)), length=1.5)
    assert_trials(sf.read(block(), events=STARTS + 0.5, around="-0.5s:0.5s"), length=1, shift=-0.5)
    with pytest.raises(sf.InputError, match=r"0s:1\.5s"):
        sf.read(block([2, 1.5, 1.8] * 4), window="0s:2s")


def test_neos_nwb_file_has_trials():
    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    neo.io.NWBIO("neo.nwb", mode="w", session_start_time=start).write_all_blocks([block()])
    assert_trials(sf.read("neo.nwb"))


def test_lazy_segments():
    lazy, loaded = (neo.io.ExampleIO("a.fake").read_block(lazy=lazy) for lazy in (True, False))
    assert len(sf.read(loaded)) > 100
    assert_same(sf.read(lazy), sf.read(loaded))
    assert_same(sf.read(lazy.segments[0]), sf.read(loaded.segments[0]))


def test_the_keys_of_a_dict_name_pynns_blocks():
    blocks = {"E": block(source_population="population0"), "L5, deep": block(source_population="population1")}
    spikes = sf.read(blocks)
    assert (spikes.populations, spikes.trials.max()) == ({"E": 10, "L5, deep": 10}, 12)
    first = sf.read({name: own.segments[0] for name, own in blocks.items()})
    assert first.populations == spikes.populations
    assert_trains(first, BY_TRIAL[0] * 2)


def test_one_neuron_with_trials():
    trials = [trains[0] - start for start, trains in zip(STARTS, BY_TRIAL, strict=True)]
    rows = pd.DataFrame({"trial": range(12), "spike_times": trials})
    for source, keywords in [
        (trials, {"files_are": "trials"}),
        ([neo.SpikeTrain(t, 2, "s") for t in trials], {"files_are": "trials"}),
        (rows, {}),
        (rows.explode("spike_times").astype(float), {}),
    ]:
        measured = sf.analyze(source, time_unit="s", window="0s:2s", **keywords)
        assert (measured.trials, measured.populations["all"].size) == (12, 1)
        assert measured.populations["all"].rate_hz == pytest.approx(len(IN_TRIALS[0]) / 24)


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_lists_in_the_rows_of_a_table(kind):
    trains = [*TRAINS, np.array([])]
    assert_trains(sf.read(kind({"unit": list(range(7)), "times_ms": [list(1000 * t) for t in trains]})), trains)
    waveforms = np.ones((len(TIMES), 4)).tolist()
    assert_trains(sf.read(kind({"neuron": NEURONS, "time_s": TIMES, "waveform": waveforms})), TRAINS)


def test_waveforms_in_files():
    waveforms = RANDOM.integers(-9, 9, (len(TIMES), 60))
    records = np.zeros(len(TIMES), [("neuron", int), ("waveform", "f4", (60, 32)), ("time_s", float)])
    records["neuron"], records["time_s"] = NEURONS, TIMES
    np.save("a.npy", records)
    np.savez("a.npz", neuron=NEURONS, time_s=TIMES, waveforms=waveforms)
    frame = pd.DataFrame({"neuron": NEURONS, "time_s": TIMES, "waveform": list(waveforms)})
    frame.to_parquet("a.parquet")
    frame.to_feather("a.arrow")
    frame.iloc[:, :2].join(pd.DataFrame(waveforms).add_prefix("wf")).to_csv("a.csv")
    for source in (records, "a.npy", "a.npz", "a.parquet", "a.arrow", "a.csv"):
        assert_trains(sf.read(source), TRAINS)


def test_only_the_times_say_what_their_unit_is():
    latency = pd.to_timedelta(np.ones(len(TIMES)), "ms")
    assert_trains(
        sf.read(pd.DataFrame({"neuron": NEURONS, "time": 1000 * TIMES, "lag": latency}), time_unit="ms"), TRAINS
    )
    other = {"neuron": NEURONS, "time": 1000 * TIMES, "trigger": np.ones(len(TIMES)) * quantities.s}
    assert_trains(sf.read(other, time_unit="ms"), TRAINS)
    assert_trains(
        sf.read(pd.DataFrame({"neuron": NEURONS, "time": pd.to_timedelta(TIMES, "s")}), time_unit="ms"), TRAINS, 2e-9
    )


def test_masks_and_a_column_for_each_neuron():
    early, masked = [t[t <= 10] for t in TRAINS], np.ma.masked_greater(TIMES, 10)
    frame = pd.DataFrame({f"ch{i}": pd.Series(t) for i, t in enumerate(TRAINS)})
    for source in (
        (NEURONS, masked),
        {"neuron": np.ma.array(NEURONS, mask=masked.mask), "time": TIMES},
        np.ma.column_stack([NEURONS, masked]),
        [np.ma.masked_greater(t, 10) for t in TRAINS],
    ):
        assert_trains(sf.read(source, time_unit="s"), early)
    frame.to_csv("a.csv")
    frame.to_parquet("a.parquet")
    np.savez("a.npz", *TRAINS)
    for source in (frame, frame.to_numpy(), "a.csv", "a.parquet", "a.npz"):
        assert_trains(sf.read(source, columns="neurons", time_unit="s"), TRAINS)


def test_a_filtered_table_of_ours_gets_a_note(busy):
    assert notes(sf.read, busy.table) == ""
    assert "silent, for at least" in notes(sf.read, busy.table.filter(pc.field("time_s") < 2))
    pq.write_table(busy.table.filter(pc.field("population") == "E"), "E.parquet")
    assert '40 of the 40 neurons of "I"' in notes(sf.read, "E.parquet")


@pytest.mark.parametrize("ids", [[3, 5, 8, 13, 21, 34, 55], list("abcdefg")])
def test_spikeinterface(ids):
    samples = [np.rint(30000 * t).astype(int) for t in [*TRAINS, np.array([])]]
    sorting = si.NumpySorting.from_unit_dict(dict(zip(ids, samples, strict=True)), 30000.0)
    si.NpzSortingExtractor.write_sorting(sorting, "sorting.npz")
    assert_trains(sf.read("sorting.npz"), [s / 30000 for s in samples])


@pytest.mark.parametrize(
    "time",
    ["t::DECIMAL(9, 6) time_s", "t::DECIMAL(18, 6) time_s", "t::DECIMAL(38, 12) time_s", "make_time(0, 0, t) AS time"],
)
def test_duckdb(time):
    database = duckdb.connect()
    database.register("spikes", pa.table({"n": NEURONS, "t": TIMES}))
    database.sql(f"SELECT n::DECIMAL(4, 0) neuron, {time} FROM spikes").write_parquet("a.parquet")
    assert_trains(sf.read("a.parquet"), TRAINS, 1.1e-6)
    assert_trains(sf.read(pq.read_table("a.parquet")), TRAINS, 1.1e-6)


def test_the_advice_on_a_matlab_file_works():
    trains = [*TRAINS, np.array([3.0]), np.array([])]
    scipy.io.savemat("a.mat", {"spikes": np.fromiter(trains, object)})
    with pytest.raises(sf.InputError, match="MATLAB") as refusal:
        sf.read("a.mat")
    lines = str(refusal.value).splitlines()[-2:]
    exec("\n".join(map(str.strip, lines)), {"scipy": scipy, "spikefield": sf})
    assert_trains(sf.read(Path("spikes.arrow")), trains)
