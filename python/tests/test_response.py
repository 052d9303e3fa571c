"""The response to a stimulus, and plots into the caller's axes."""

import pickle
import warnings

import numpy as np
import pytest
from matplotlib import pyplot

import spikefield as sf

pytestmark = pytest.mark.filterwarnings("ignore::spikefield.TheoryWarning")

TEXT = """
run = { duration = "0.4 s", warmup = "0.1 s" }
neuron.cell = { kind = "glm", nonlinearity = "exp", tau_m = "10 ms", c1 = "20 Hz", c2 = "0.1 /mV", threshold = 0 }
population = [{ name = "E", size = 500, neuron = "cell" }, { name = "1", size = 300, neuron = "cell" }]
input = [{ to = ["E", "1"], kind = "constant", mean = "10 mV", start = "0.2 s" }]
"""


def true_rate(time):
    """The grid reads the voltage at the end of each step, which is 0.05 ms after its middle."""
    return 20 * np.exp(-np.expm1(-np.maximum(time + 5e-5 - 0.2, 0) / 0.01))


@pytest.fixture
def model(tmp_path):
    (tmp_path / "step.toml").write_text(TEXT)
    yield tmp_path / "step.toml"
    pyplot.close("all")


def test_the_response_is_computed_when_it_is_first_asked_for(model, monkeypatch):
    prediction = sf.predict(model)
    model.write_text(TEXT.replace('"10 mV"', '"3 mV"'))  # it is still that of the model as it was
    with monkeypatch.context() as patch:
        patch.setenv("SPIKEFIELD", str(model.with_name("no-such-program")))
        assert prediction.stimulus
        assert prediction.curve("transfer", "1").where(driven="1").gain_hz_per_mv[0] == pytest.approx(2, rel=2e-3)
        with pytest.raises(sf.SpikefieldError):
            prediction.curve("response", "E")
    for each in (pickle.loads(pickle.dumps(prediction)), prediction):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            response = each.curve("response", "E")
        assert len(response) == 400
        np.testing.assert_allclose(response.theory_hz, true_rate(response.time_s), rtol=1e-3)
        assert {"response", "fano", "spectrum"} <= set(each.curves)


def test_an_output_gets_the_response_at_once(model):
    sf.predict(model, output=model.with_name("out"))
    assert (model.with_name("out") / "response.csv").exists()
    assert "response" not in sf.predict(model, no_response=True).curves


def test_a_validation_has_the_curves_and_the_plot(model):
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # the stationary state leaves the step out, but the verdict does not
        result = sf.validate(model, realizations=4, trials=2)
    assert result.check("response_distance", "E").verdict == "agrees"
    assert result.response.closure == "closed-form"
    response = result.curve("response", "E")
    assert np.mean((response.low_hz < response.theory_hz) & (response.theory_hz < response.high_hz)) > 0.8
    assert [ax.get_ylabel() for ax in result.plot().axes] == ["rate (Hz)", "Fano factor"] * 2


def test_plots_go_into_given_axes(model):
    result = sf.validate(model, realizations=2, trials=1)
    figure, axes = pyplot.subplots(2, 3)
    assert result.plot(ax=axes[0, 0]) is figure
    assert len(axes[0, 0].lines) == 4  # both sides of both populations
    assert result.plot("response", ax=axes[:, 1]) is result.spikes.plot(ax=axes[1, 0]) is figure
    sf.predict(model).plot("transfer", populations=["E"], ax=axes[0, 2])
    sf.sweep("glm-exp", vary={"g": [5, 6]}).plot(ax=axes[1, 2])
    assert all(ax.lines for ax in axes.flat)
    assert pyplot.get_fignums() == [figure.number]
    with pytest.raises(sf.InputError, match="2 by 1 panels"):
        result.plot("response", ax=axes)
