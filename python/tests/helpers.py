"""What several test files share."""

from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
SMALL = {"N_E": 160, "N_I": 40}
SMALL_FLAGS = ["--set", "N_E=160", "--set", "N_I=40"]


def glm_model(**changes):
    """A network of 500 GLM neurons, as a dict."""
    return {
        "name": "small",
        "parameters": {"J": "0.5 mV", "g": 6, "c1": "20 Hz"},
        "run": {"duration": "5 s", "warmup": "0.2 s"},
        "neuron": {
            "cell": {
                "kind": "glm",
                "nonlinearity": "exp",
                "tau_m": "20 ms",
                "c1": "c1",
                "c2": "0.1 /mV",
                "threshold": 0,
            }
        },
        "population": [{"name": "E", "size": 400, "neuron": "cell"}, {"name": "I", "size": 100, "neuron": "cell"}],
        "projection": [
            {"from": "E", "to": ["E", "I"], "indegree": 40, "weight": "J", "delay": "1.5 ms"},
            {"from": "I", "to": ["E", "I"], "indegree": 10, "weight": "-g * J", "delay": "1.5 ms"},
        ],
    } | changes


def assert_same(got, want, rtol=0):
    """Assert that two Spikes hold the same recording. With a tolerance, simultaneous spikes may swap places."""
    assert list(got.populations.items()) == list(want.populations.items())
    assert got.window_s == want.window_s
    np.testing.assert_array_equal(got.recorded, want.recorded)
    a, b = (np.argsort(s.neurons, kind="stable") if rtol else slice(None) for s in (got, want))
    np.testing.assert_array_equal(got.neurons[a], want.neurons[b])
    np.testing.assert_allclose(got.times_s[a], want.times_s[b], rtol=rtol, atol=0, equal_nan=False)
