"""Ground truth comes in the shapes that methods take, and the recipes recover it."""

import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import spikefield as sf

SMALL = {"set": {"N_E": 80, "N_I": 20}, "duration": "0.5 s"}


def test_bins_hold_each_spike_once():
    spikes = sf.simulate("glm-erf", sample=10, **SMALL)
    steps = np.round((spikes.times_s - spikes.window_s[0]) / 1e-4).astype(int)  # each is the end of its step
    expected = np.zeros((1, 20, 100), int)
    np.add.at(expected, (0, np.searchsorted(spikes.recorded, spikes.neurons), (steps - 1) // 50), 1)
    assert steps.min() >= 1
    assert np.array_equal(spikes.binned("5 ms"), expected)
    assert np.array_equal(spikes.binned(0.15), expected[..., :90].reshape(1, 20, 3, 30).sum(axis=3))
    for width in (0, -1, 5, "5", "5 mV", float("nan"), None):
        with pytest.raises(sf.InputError, match="width of a bin"):
            spikes.binned(width)


def test_bins_of_recorded_trials():
    frame = pd.DataFrame({"trial": [1, 1, 1, 2], "neuron": [0, 2, 2, 0], "time_s": [0.0, 0.3, 0.4, 0.1]})
    counts = sf.read(frame, window="0s:0.4s", populations={"E": 3}, recorded="0-2").binned("100 ms")
    assert counts.tolist() == [[[1, 0, 0, 0], [0] * 4, [0, 0, 0, 2]], [[0, 1, 0, 0], [0] * 4, [0] * 4]]


def test_a_dataset_gives_labels_counts_and_connections():
    data = sf.dataset("glm-erf", points=pd.DataFrame({"g": [4, 6.0]}), trials=2, sample=15, wiring=True, **SMALL)
    counts, labels, matrix = data.binned(3, "10 ms"), data.neurons(3), data.connections(3)
    assert counts.shape == (2, 30, 50)
    assert np.array_equal(counts[1].sum(axis=1) / 0.5, labels.measured_rate_hz)
    assert set(matrix[:, labels.population == "E"].flat) == {0, 0.25}
    assert set(matrix[:, labels.population == "I"].flat) == {0, -1.5}
    assert np.array_equal(data.connections(3, "delay_s"), 0.0015 * (matrix != 0))


def test_a_dataset_without_spikes_has_curves():
    data = sf.dataset("glm-erf", points={"J": ["0.1 mV", "200 uV"]}, no_spikes=True, **SMALL)
    edges, spectra = data.curve("spectrum_over_rate")
    assert data.manifest.J.tolist() == [0.1, 0.1, 0.2, 0.2]
    assert spectra.shape == (4, len(edges) - 1)
    assert np.allclose(spectra[:, -1], 1, atol=0.1)
    assert list(data) == []
    with pytest.raises(sf.InputError, match="without spikes"):
        data.neurons(0)
    with pytest.raises(sf.InputError, match="the table of points, row 2: g is"):
        sf.sweep("glm-erf", points={"g": [4, np.nan]})


def test_mrestimator_recovers_the_shared_timescale():
    names = runpy.run_path(ROOT / "python/examples/timescale_recovery.py")
    truth = np.array(names["TIMESCALES_MS"])[:, None]
    # A time T of the signal gives its timescale to about 3·sqrt(τ/T), and counting noise doubles that for two neurons.
    error = 3 * np.sqrt(truth / 800e3) * [1, 1, 2]
    assert np.all(abs(np.log(names["estimates_ms"] / truth)) < 4 * error)


def test_correlograms_recover_the_connections():
    names = runpy.run_path(ROOT / "python/examples/connection_recovery.py")
    # A transposed or misnumbered matrix would give 0.5.
    assert names["auc"]["excitatory"] > 0.85
    assert names["auc"]["inhibitory"] > 0.98
