"""Our statistics against Elephant's, on the same spikes."""

import numpy as np
import pytest
import quantities as pq
from elephant import conversion, spectral, spike_train_correlation, statistics

import spikefield as sf

SECONDS, BIN_S = 20, 0.0005
# Gaussian input that makes LIF neurons fire at unlike rates, with a spectrum far from flat.
MODEL = {
    "run": {"duration": f"{SECONDS} s", "warmup": "0.5 s", "timing": "exact"},
    "neuron": {
        "cell": {
            "kind": "lif",
            "tau_m": "20 ms",
            "tau_s": "2 ms",
            "refractory": "2 ms",
            "threshold": "20 mV",
            "reset": 0,
        }
    },
    "population": [{"name": "E", "size": 100, "neuron": "cell"}],
    "input": [
        {
            "to": "E",
            "kind": "gaussian",
            "noise": "ou",
            "tau": "5 ms",
            "sigma": "4 mV",
            "mean": "20 mV",
            "static_sd": "8 mV",
        }
    ],
}
BANDS_HZ = [(2, 8), (8, 16), (16, 32), (32, 64), (64, 160)]


@pytest.fixture(scope="module")
def trains():
    return sf.simulate(MODEL).to_neo()


@pytest.fixture(scope="module")
def ours(trains):
    return sf.analyze(trains)


def test_rates(trains, ours):
    rates = [float(statistics.mean_firing_rate(train).rescale("Hz")) if len(train) else 0 for train in trains]
    assert min(rates) == 0
    assert ours.populations["E"].rate_hz == pytest.approx(np.mean(rates), rel=1e-12)
    neurons = ours.curves["neurons"]
    assert neurons.rate_hz == pytest.approx(np.take(rates, neurons.neuron), rel=1e-12)


def test_cvs(trains, ours):
    cvs = [statistics.cv(statistics.isi(train).magnitude) for train in trains if len(train) > 10]
    assert ours.populations["E"].mean_cv == pytest.approx(np.mean(cvs), rel=1e-9)


def test_local_variations(trains, ours):
    lvs = [statistics.lv(statistics.isi(train).magnitude) for train in trains if len(train) > 10]
    assert ours.populations["E"].mean_lv == pytest.approx(np.mean(lvs), rel=1e-9)


def test_count_correlations(trains, ours):
    def binned(trains):
        return conversion.BinnedSpikeTrain(trains, bin_size=0.1 * pq.s)

    def mean_of_pairs(matrix):
        return matrix[np.triu_indices(len(matrix), 1)].mean()

    covariances = spike_train_correlation.covariance(binned(trains))
    pearson = spike_train_correlation.correlation_coefficient(binned([train for train in trains if len(train)]))
    measured = ours.populations["E"]
    assert measured.count_correlation == pytest.approx(
        mean_of_pairs(covariances) / covariances.diagonal().mean(), rel=1e-9
    )
    assert measured.mean_pearson == pytest.approx(mean_of_pairs(pearson), rel=1e-9)


def test_fano_factors():
    count = 12
    trials = [sf.simulate(MODEL, duration="1 s", trial=trial) for trial in range(1, count + 1)]
    neurons = [own for own in zip(*(trial.to_neo() for trial in trials), strict=True) if any(map(len, own))]
    # Elephant divides the variance by the number of trials, and we by one less, which has no bias.
    theirs = np.mean([statistics.fanofactor(list(own)) for own in neurons]) * count / (count - 1)
    assert sf.analyze(trials, files_are="trials").populations["E"].fano_across_trials == pytest.approx(theirs, rel=1e-9)


def elephants_spectra(rates_hz):
    """Return Welch's estimates in steps of 0.25 Hz, two-sided as ours are."""
    frequency, density = spectral.welch_psd(rates_hz, fs=1 / BIN_S, frequency_resolution=0.25)
    return frequency, density / 2


def assert_bands_agree(curve, frequency, spectra, rate):
    """Compare band means of the sum of the spectra over the rate.

    A periodogram's mean over a band B has the relative variance 1/(BT), and for a train of n spikes 1/n more. Two
    estimates from the same spikes share most of that noise, so three times the error of one bounds their difference.
    """
    for low, high in BANDS_HZ:
        band = (frequency >= low) & (frequency < high)
        each = spectra[..., band].mean(axis=-1)
        error = np.sqrt(np.sum(each**2) / ((high - low) * SECONDS) + np.sum(each) / SECONDS) / rate
        got = np.interp(frequency[band], curve.frequency_hz, curve.measured_over_rate).mean()
        assert got == pytest.approx(each.sum() / rate, abs=3 * error), (low, high)


def test_spectra(trains, ours):
    binned = conversion.BinnedSpikeTrain(trains, bin_size=BIN_S * pq.s).to_array() / BIN_S
    rate = binned.mean(axis=1).sum()
    single = ours.curve("spectrum", "E")
    assert single.measured_over_rate.min() < 0.5
    assert_bands_agree(single, *elephants_spectra(binned), rate)
    assert_bands_agree(ours.curve("population_spectrum", "E"), *elephants_spectra(binned.sum(axis=0)), rate)
