"""The program reads what NEST, Brian, polars, pyarrow, pandas, Neo and NumPy write, and they read what it writes.

Each file is converted to Arrow, and its spikes are compared one by one with those that the writer held in memory.
"""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

RNG = np.random.default_rng(1)
TIMES = np.sort(RNG.integers(1, 100_000_000, 20_000)) / 1e6  # whole microseconds, up to 100 s
NEURONS = RNG.integers(0, 50, TIMES.size)
POPULATIONS = np.where(NEURONS < 40, "E", "I")
COLUMNS = {"time_s": TIMES, "neuron": NEURONS, "population": POPULATIONS}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return subprocess.run([os.environ["SPIKEFIELD"], *arguments], capture_output=True, text=True, check=False)


def read(*arguments):
    result = run("convert", *arguments, "read.arrow", "--force")
    assert result.returncode == 0, result.stderr
    return pyarrow.feather.read_table("read.arrow")


def refusal(*arguments):
    result = run("convert", *arguments, "read.arrow", "--force")
    assert result.returncode == 2, result.stderr
    return result.stderr


def sizes(table):
    return {p["name"]: p["size"] for p in json.loads(table.schema.metadata[b"spikefield.populations"])}


def assert_spikes(table, times=TIMES, neurons=NEURONS, tolerance=1e-12):
    assert len(times) > 100
    got_times, got_neurons = table["time_s"].to_numpy(), table["neuron"].to_numpy()
    got, want = np.lexsort((got_times, got_neurons)), np.lexsort((times, neurons))
    np.testing.assert_array_equal(got_neurons[got], np.asarray(neurons)[want])
    np.testing.assert_allclose(got_times[got], np.asarray(times)[want], rtol=0, atol=tolerance, equal_nan=False)


def test_nest():
    import nest

    nest.ResetKernel()
    Path("run").mkdir()
    nest.set(local_num_threads=2, data_path="run", rng_seed=1)
    cells = nest.Create("iaf_psc_exp", 40, {"I_e": 300.0})
    nest.Connect(nest.Create("poisson_generator", params={"rate": 1000.0}), cells, syn_spec={"weight": 35.0})
    in_ms = nest.Create("spike_recorder")
    in_steps = nest.Create("spike_recorder", params={"time_in_steps": True})
    to_file = nest.Create("spike_recorder", params={"record_to": "ascii"})
    steps_to_file = nest.Create("spike_recorder", params={"record_to": "ascii", "time_in_steps": True, "label": "../s"})
    for recorder in (in_ms, in_steps, to_file, steps_to_file):
        nest.Connect(cells, recorder)
    meter = nest.Create("multimeter", params={"record_to": "ascii", "record_from": ["I_syn_ex"], "interval": 50.0})
    nest.Connect(meter, cells[:4])
    nest.Simulate(2000.0)
    times, neurons = in_ms.events["times"] / 1000, np.asarray(in_ms.events["senders"]) - 1

    Path("run/population_nodeids.dat").write_text("1 30\n31 40\n")
    for path in ("run", "run/*.dat"):
        table = read(path)
        assert_spikes(table, times, neurons)
        assert sizes(table) == {"P1": 30, "P2": 10}
    assert "not spikes" in refusal("run/multimeter-*.dat")
    assert "not trials" in refusal("run/spike_recorder-*.dat", "--files-are", "trials")
    assert_spikes(read("s-*.dat", "--resolution", "0.1ms"), times, neurons)

    pd.DataFrame(in_ms.events).to_csv("ms.csv")
    np.savez("ms.npz", **in_ms.events)
    for path in ("ms.csv", "ms.npz"):
        assert_spikes(read(path), times, neurons)
    pd.DataFrame(in_steps.events).to_csv("steps.csv")
    pd.DataFrame(in_steps.events)[["senders", "times"]].to_csv("no-offsets.csv", index=False)
    np.savez("steps.npz", **in_steps.events)
    for path in ("steps.csv", "no-offsets.csv", "steps.npz"):
        assert "--resolution" in refusal(path)
        assert_spikes(read(path, "--resolution", "0.1ms"), times, neurons)


def test_brian():
    import brian2

    brian2.prefs.codegen.target = "numpy"
    brian2.seed(1)
    group = brian2.PoissonGroup(30, 40 * brian2.Hz)
    monitor = brian2.SpikeMonitor(group)
    brian2.Network(group, monitor).run(0.5 * brian2.second)
    times, neurons = np.array(monitor.t_), np.array(monitor.i)

    monitor.get_states(["i", "t"], units=False, format="pandas").to_csv("frame.csv")
    np.savez("states.npz", **monitor.get_states(units=False))  # with a count for each neuron
    np.savetxt("columns.txt", np.column_stack([monitor.i, monitor.t_]), header="i t")
    for path in ("frame.csv", "states.npz", "columns.txt"):
        assert_spikes(read(path), times, neurons)


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
def test_arrow_of_polars_and_pyarrow(compression):
    frame = pl.DataFrame(COLUMNS)
    frame.write_ipc("file.arrow", compression=compression)
    frame.write_ipc_stream("stream.arrow", compression=compression)
    frame.cast({"population": pl.Categorical}).write_ipc("categories.arrow", compression=compression)
    pyarrow.feather.write_feather(pa.table(COLUMNS), "pyarrow.feather", compression=compression)
    for path in ("file.arrow", "stream.arrow", "categories.arrow", "pyarrow.feather"):
        table = read(path)
        assert_spikes(table)
        assert sizes(table) == {"E": 40, "I": 10}


@pytest.mark.parametrize("compression", ["uncompressed", "snappy", "zstd", "gzip", "brotli"])
def test_parquet_of_polars(compression):
    frame = pl.DataFrame(COLUMNS).with_columns(
        pl.col("neuron").cast(pl.UInt16),
        waveform=pl.concat_list("time_s", "time_s"),
        layer=pl.when(pl.col("neuron") > 9).then(pl.col("neuron") // 10),
    )
    frame.write_parquet("s.parquet", compression=compression, row_group_size=7000, data_page_size=4000)
    table = read("s.parquet")
    assert_spikes(table)
    assert sizes(table) == {"E": 40, "I": 10}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "none", "use_dictionary": False},
        {"data_page_version": "2.0", "data_page_size": 1000, "row_group_size": 3000},
        {"data_page_version": "2.0", "compression": "zstd", "write_page_index": True, "write_page_checksum": True},
        {"version": "1.0", "store_schema": False},
        {
            "use_dictionary": False,
            "column_encoding": {"neuron": "DELTA_BINARY_PACKED", "population": "DELTA_LENGTH_BYTE_ARRAY"},
        },
    ],
)
def test_parquet_of_pyarrow(options):
    pq.write_table(pa.table(COLUMNS), "s.parquet", **options)
    table = read("s.parquet")
    assert_spikes(table)
    assert sizes(table) == {"E": 40, "I": 10}


def test_parquet_with_durations():
    microseconds = np.round(TIMES * 1e6).astype("timedelta64[us]")
    pd.DataFrame({"time": microseconds, "neuron": NEURONS}).to_parquet("pandas.parquet")
    pl.DataFrame({"time": microseconds, "neuron": NEURONS}).write_parquet("polars.parquet")
    for path in ("pandas.parquet", "polars.parquet"):
        assert_spikes(read(path))


def test_parquet_that_is_refused():
    table = pa.table(COLUMNS)
    for options in ({"compression": "lz4"}, {"use_dictionary": False, "use_byte_stream_split": ["time_s"]}):
        pq.write_table(table, "s.parquet", **options)
        assert "write it again with Snappy or Zstandard" in refusal("s.parquet")
    dates = pa.array(TIMES.astype(np.int32)).cast(pa.date32())
    pq.write_table(table.set_column(0, "time_s", dates), "s.parquet")
    assert "not numbers" in refusal("s.parquet")
    pq.write_table(table.set_column(0, "time_s", pa.array(TIMES, mask=np.arange(TIMES.size) == 9000)), "s.parquet")
    assert 'row 9001 has no value for "time_s"' in refusal("s.parquet")


@pytest.mark.parametrize("flags", [[], ["--compress"]])
def test_others_read_our_parquet_and_trials(flags):
    trials = RNG.integers(1, 4, TIMES.size)
    pd.DataFrame({**COLUMNS, "trial": trials}).to_csv("trials.csv", index=False)
    order = np.lexsort((NEURONS, TIMES, trials))
    for path in ("out.parquet", "out.arrow"):
        assert run("convert", "trials.csv", path, "--trials", "4", *flags).returncode == 0
    ours, arrow = pq.read_table("out.parquet"), pyarrow.feather.read_table("out.arrow")
    assert ours.schema.metadata == arrow.schema.metadata
    assert json.loads(ours.schema.metadata[b"spikefield.trials"]) == [1, 2, 3, 4]
    for table in (ours, arrow, pl.read_parquet("out.parquet")):
        for name, values in {**COLUMNS, "trial": trials}.items():
            assert np.array_equal(table[name].to_numpy(), values[order])


def test_numpy():
    pairs = np.column_stack([NEURONS, TIMES])
    records = np.rec.fromarrays([POPULATIONS, TIMES.astype(">f8"), NEURONS.astype("u1")], names="pop,time_s,neuron")
    unnamed = {"rows": pairs, "columns": pairs.T.copy(), "fortran": np.asfortranarray(pairs), "turned": pairs.T}
    for name, array in {**unnamed, "time-first": pairs[:, ::-1]}.items():
        np.save(name, array)
        assert_spikes(read(f"{name}.npy", "--time-unit", "s"))
    np.savez("unnamed", NEURONS, TIMES)
    np.savez_compressed("matrix", spikes=pairs, dt=0.1)
    for path in ("unnamed.npz", "matrix.npz"):
        assert_spikes(read(path, "--time-unit", "s"))

    np.save("records", records)
    with Path("version3.npy").open("wb") as file:
        np.lib.format.write_array(file, records, version=(3, 0))
    np.savez_compressed("named", **COLUMNS, sizes=[40, 10], settings={"seed": 1})
    for path in ("records.npy", "version3.npy", "named.npz"):
        table = read(path)
        assert_spikes(table)
        assert sizes(table) == {"E": 40, "I": 10}

    np.savez("with-traces", t=np.arange(1e5), v=np.zeros(100_000), neuron=NEURONS, time_s=TIMES)
    assert_spikes(read("with-traces.npz"))

    np.save("three", np.column_stack([TIMES * 1000, RNG.random(TIMES.size), NEURONS]))
    assert "--columns" in refusal("three.npy")
    assert_spikes(read("three.npy", "--columns", "time_ms,-,neuron"))
    np.save("objects", np.array([TIMES[:5], TIMES[:6]], dtype=object))
    assert "pickled" in refusal("objects.npy")
    np.save("times", TIMES)
    assert "numpy.savez" in refusal("times.npy")


def test_pandas_numbers_columns_that_have_no_names():
    pd.DataFrame(np.column_stack([NEURONS, TIMES])).to_csv("pairs.csv", index=False)
    pd.DataFrame([TIMES[neuron == NEURONS] for neuron in range(50)]).to_csv("trains.csv", index=False)
    for path in ("pairs.csv", "trains.csv"):
        assert_spikes(read(path, "--time-unit", "s"))


def test_units_with_names():
    frame = pd.DataFrame({"unit": [f"unit_{neuron}" for neuron in NEURONS], "time_s": TIMES})
    frame.to_csv("names.csv")
    frame.astype({"unit": "category"}).to_parquet("names.parquet")
    for path in ("names.csv", "names.parquet"):
        assert_spikes(read(path))


def test_phy_folder():
    Path("sorted").mkdir()
    samples = np.round(TIMES * 30_000).astype("u8")
    np.save("sorted/spike_times.npy", samples[:, None])
    np.save("sorted/spike_clusters.npy", (3 * NEURONS).astype("i4"))
    Path("sorted/params.py").write_text("dat_path = 'raw.bin'\nsample_rate = 30000.\nhp_filtered = False\n")
    labels = pd.DataFrame({"cluster_id": 3 * np.arange(50), "KSLabel": ["good"] * 20 + ["mua"] * 30})
    labels.to_csv("sorted/cluster_KSLabel.tsv", sep="\t", index=False)
    assert_spikes(read("sorted"), samples[NEURONS < 20] / 30_000, NEURONS[NEURONS < 20])
    assert_spikes(read("sorted", "--labels", "all"), samples / 30_000)


def test_lines_of_neo():
    import neo

    segment = neo.Segment()
    for neuron in range(51):
        segment.spiketrains.append(neo.SpikeTrain(TIMES[NEURONS + (NEURONS >= 7) == neuron], units="s", t_stop=100))
    neo.io.AsciiSpikeTrainIO("trains.txt").write_segment(segment)
    table = read("trains.txt")  # Neo writes the unit after each time
    assert_spikes(table, neurons=NEURONS + (NEURONS >= 7))
    assert sizes(table) == {"all": 51}
