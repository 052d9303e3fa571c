"""Each function gives what its command gives, in Python's forms."""

import csv
import pickle
import subprocess
import typing
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, SMALL_FLAGS, assert_same, glm_model

import spikefield as sf
from spikefield._flags import flag_words


@pytest.fixture(scope="module")
def validation():
    return sf.validate("glm-exp", set=SMALL, duration="2 s", realizations=2)


def test_predict_is_the_command(command):
    result = sf.predict("lif-balanced", set={"g": 5, "mu_ext": "23 mV"}, closure="hertz")
    printed = command(
        "predict", "lif-balanced", "--set", "g=5", "--set", "mu_ext=23mV", "--closure", "hertz", "-o", "c"
    )
    assert result.to_dict() == printed
    assert result.populations["I"].rate_hz == result.populations[1].rate_hz == printed["populations"][1]["rate_hz"]
    with Path("c/spectrum.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["population"] == "I"]
    assert result.curve("spectrum", "I").theory_over_rate.tolist() == [float(row["theory_over_rate"]) for row in rows]


def test_simulate_analyze_and_compare_are_the_commands(command):
    spikes = sf.simulate("glm-exp", set=SMALL, duration="2 s", seed=3)
    printed = command("simulate", "glm-exp", *SMALL_FLAGS, "--duration", "2s", "--seed", 3, "-o", "theirs.arrow")
    spikes.save("ours.arrow")
    assert Path("ours.arrow").read_bytes() == Path("theirs.arrow").read_bytes()
    assert len(spikes) == spikes.simulation.spikes == printed["spikes"]
    assert (spikes.populations, spikes.window_s) == ({"E": 160, "I": 40}, (1, 3))
    assert sf.analyze(spikes).to_dict() == command("analyze", "theirs.arrow")
    assert sf.compare(spikes, set={"g": 6}).to_dict() == command("compare", "theirs.arrow", "--set", "g=6")


def test_validate_is_the_command_and_leaves_no_files(command):
    ours = sf.validate("glm-exp", set=SMALL, duration="2 s", realizations=2)
    assert not list(Path().iterdir())
    theirs = command("validate", "glm-exp", *SMALL_FLAGS, "--duration", "2s", "--realizations", 2, "-o", "v")
    assert ours.to_dict() | {"files": 0} == theirs | {"files": 0}
    assert_same(ours.spikes, sf.read("v/spikes.arrow"))


def test_several_networks_are_pooled():
    runs = [sf.simulate("glm-exp", set=SMALL, duration="1 s", seed=seed) for seed in (1, 2, 3)]
    statistics = sf.analyze(runs)
    assert statistics.networks == 3
    assert statistics.populations["E"].spikes == sum((run.neurons < 160).sum() for run in runs)


def test_every_annotated_attribute_is_a_key_of_the_program(validation, busy):
    seen = set()

    def check(record):
        seen.add(type(record).__name__)
        for key in typing.get_type_hints(type(record)):
            value = getattr(record, key)
            for inner in value if isinstance(value, sf.Rows) else [value]:
                if isinstance(inner, sf.Record):
                    check(inner)

    with pytest.warns(sf.TheoryWarning):
        warned = sf.predict("brunel-hakim", closure="diffusion")
    for result in (validation, warned, busy.simulation, sf.sweep("glm-exp", "g=4,5")):
        check(result)
    assert seen >= {"Check", "Caveat", "Stability", "MeasuredPopulation", "PredictedPopulation", "SimulatedPopulation"}


def test_keys_without_an_annotation_pass_through(validation):
    assert validation.tolerances.rate == 0.05
    assert "tolerances" in dir(validation)
    with pytest.raises(AttributeError, match=r"no verdicts; its keys are .*checks"):
        validation.verdicts  # noqa: B018


def test_tables_become_data_frames(validation, busy):
    verdicts = [check["verdict"] for check in validation.to_dict()["checks"]]
    assert validation.checks.to_pandas().verdict.tolist() == validation.to_polars()["verdict"].to_list() == verdicts
    regime = validation.prediction.populations["I"].regime
    assert validation.prediction.to_pandas()["regime.static_sd_mv"][1] == regime.static_sd_mv
    assert busy.to_polars().shape == busy.to_pandas().shape == (len(busy), 3)
    assert (busy.to_pandas().population == "E").sum() == (busy.neurons < 160).sum()


def test_results_survive_pickling(validation):
    copy = pickle.loads(pickle.dumps(validation))
    assert copy == validation
    assert copy.report == validation.report
    assert_same(copy.spikes, validation.spikes)
    assert sf.compare(copy.spikes) == sf.compare(validation.spikes)


def test_a_result_keeps_its_own_curves():
    Path("out").mkdir()
    Path("out/notes.csv").write_text("a user's,\"file")
    first = sf.predict("glm-exp", output="out")
    sf.predict("glm-exp", set={"c1": "5 Hz"}, output="out")
    assert "notes" not in first.curves
    assert first.curves["spectrum"].to_arrow() == sf.predict("glm-exp").curves["spectrum"].to_arrow()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"keep_all": True, "explain": False, "seed": None}, "--keep-all"),
        ({"seed": np.int64(0), "sample": 1e3, "tolerance": 0.25}, "--seed=0 --sample=1000 --tolerance=0.25"),
        ({"set": {"g": 5, "J": "1mV"}}, "--set=g=5 --set=J=1mV"),
        ({"vary": {"g": np.linspace(4, 5, 3), "p": "0.1:0.2:2"}}, "--vary=g=4,4.5,5 --vary=p=0.1:0.2:2"),
        ({"window": ("1s", "2s"), "populations": {"E": 4, "I": 1}}, "--window=1s:2s --populations=E=4,I=1"),
        ({"trace": [800, 0, 2, 1], "recorded": range(5, 9)}, "--trace=0-2,800 --recorded=5-8"),
        ({"recorded": "spiking", "columns": ["time", "-", "neuron"]}, "--recorded=spiking --columns=time,-,neuron"),
    ],
)
def test_keywords_become_flags(flags, words):
    assert flag_words(flags) == words.split()


def test_errors_carry_the_programs_message(program):
    failed = subprocess.run([program, "predict", "glm-exp", "--set", "gg=5"], capture_output=True, text=True)
    with pytest.raises(sf.InputError) as error:
        sf.predict("glm-exp", set={"gg": 5})
    assert f"spikefield: {error.value}\n" == failed.stderr
    with pytest.raises(sf.InputError, match="did you mean --duration"):
        sf.simulate("glm-exp", durations="1 s")
    with pytest.raises(sf.InputError, match="--help"):
        sf.predict("--help")


def test_a_failed_run_is_no_input_error():
    with pytest.raises(sf.SpikefieldError) as error:
        sf.simulate("glm-exp", set=SMALL | {"g": 0, "J": "50 mV"})
    assert type(error.value) is sf.SpikefieldError


def test_strict_raises_with_the_result(busy):
    with pytest.raises(sf.DiffersError) as error:
        sf.compare(busy, set={"c1": "25 Hz"}, strict=True)
    assert error.value.result.check("rate_hz", "E").verdict == "differs"


def test_the_theorys_warnings_point_at_the_caller():
    with pytest.warns(sf.TheoryWarning) as caught:
        result = sf.predict("brunel-hakim", closure="diffusion")
    raised = [(w.message.kind, w.message.population, str(w.message)) for w in caught]
    assert raised == [(w.kind, w.population, w.text) for w in result.warnings]
    assert {w.filename for w in caught} == {__file__}


def test_a_theory_without_a_solution_warns():
    with pytest.warns(sf.TheoryWarning) as caught:
        result = sf.predict("glm-exp", set={"g": 0})
    assert result.status != "converged"
    assert result.reason in str(caught[0].message)
    assert result.reason in repr(result)


@pytest.mark.filterwarnings("error")
def test_a_sound_model_gives_no_warning():
    assert sf.predict("glm-exp").warnings == []


def test_traces():
    traces = sf.simulate("glm-exp", set=SMALL, duration="10 ms", trace=[0, 7]).traces
    assert len(traces.where(neuron=7).voltage_mV) == 100


@pytest.mark.parametrize("output", [None, "scan.csv", "scan.tsv"])
def test_sweep_has_the_predictions(output):
    table = sf.sweep("glm-exp", {"g": [4, 5]}, output=output).table
    want = sf.predict("glm-exp", set={"g": 5}).populations["I"].rate_hz
    assert table.where(g=5, population="I").rate_hz == pytest.approx([want], rel=1e-9)
    assert np.isnan(table.mean_cv).all()


def test_a_dataset_is_a_sequence_of_spikes_and_truths():
    made = sf.dataset("glm-exp", {"g": [4, 8]}, set=SMALL, duration="1 s", realizations=2, output="data")
    for data in (made, sf.dataset("data"), pickle.loads(pickle.dumps(made))):
        assert [truth.g[0] for _, truth in data] == [4, 4, 8, 8]
        for spikes, truth in data[1:3]:
            assert truth.where(population="E").measured_rate_hz == pytest.approx([(spikes.neurons < 160).sum() / 160])
    made.verify()
    Path("data", made[-1][1].file[0]).write_bytes(b"ARROW1")
    with pytest.raises(sf.SpikefieldError, match="1 problem"):
        made.verify()
    with pytest.raises(sf.InputError, match="damaged"):
        made[-1]
    with pytest.raises(sf.InputError, match="no finished dataset"):
        sf.Dataset(".")


def test_a_dataset_leaves_out_runs_that_ran_away():
    data = sf.dataset(glm_model(), {"g": [6, 0]}, duration="0.5 s")
    assert (len(data), len(data.manifest)) == (1, 4)
