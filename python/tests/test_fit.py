"""fit takes Python's forms of ranges, targets and spikes, and its model serves every other call."""

import gc
import pickle
from pathlib import Path

import numpy as np
import pytest

import spikefield as sf

# Without input, these neurons fire Poisson trains at the rate c1.
ALONE = {
    "parameters": {"c1": "5 Hz"},
    "run": {"duration": "2 s", "warmup": "0 s"},
    "neuron": {
        "cell": {"kind": "glm", "nonlinearity": "exp", "tau_m": "20 ms", "c1": "c1", "c2": "1 /mV", "threshold": "0 mV"}
    },
    "population": [{"name": "E", "size": 500, "neuron": "cell"}],
}
RANGE = {"c1": ("1 Hz", "50 Hz")}


def test_the_fitted_model_outlives_its_result():
    result = sf.fit(ALONE, free=RANGE, targets={"E.rate_hz": 20}, realizations=4)
    assert result.reached
    assert result.parameters["c1"] == "20 Hz"
    assert result.targets[0].verdict == "agrees"
    assert "c1 = 20 Hz" in repr(result)
    model = pickle.loads(pickle.dumps(result)).model
    del result
    gc.collect()
    assert sf.predict(model).populations["E"].rate_hz == pytest.approx(20)
    assert list(Path().iterdir()) == []


def test_a_recording_of_a_few_units_gives_an_interval():
    dice = np.random.default_rng(1)
    units = [np.sort(dice.uniform(0, 60, dice.poisson(12 * 60))) for _ in range(20)]
    with pytest.warns(sf.NoteWarning, match="a sample"):
        result = sf.fit(ALONE, RANGE, like={"E": units}, time_unit="s", window=("0 s", "60 s"), realizations=0)
    low, high = (float(text.removesuffix(" Hz")) for text in result.intervals["c1"])
    assert 10 < low < 12 < high < 14


def test_out_of_reach_is_an_error_only_if_strict():
    keywords = {"free": RANGE, "targets": {"E.rate_hz": 80}, "realizations": 0}
    assert sf.fit(ALONE, output="near.toml", **keywords).limits == ["c1 is at its upper limit, 50 Hz."]
    assert '"50 Hz"' in Path("near.toml").read_text()
    with pytest.raises(sf.DiffersError, match="out of reach"):
        sf.fit(ALONE, strict=True, **keywords)
    with pytest.raises(sf.InputError, match="two ends"):
        sf.fit(ALONE, {"c1": 3}, {"E.rate_hz": 5})
