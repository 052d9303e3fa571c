"""Tests mrestimator on a known timescale: does its estimate hold when only a few neurons are recorded?

All neurons share one random signal, whose correlation time is the truth. They follow it with their membrane's 5 ms,
so the fit starts at 20 ms, where that has died out. Run `pip install mrestimator` first.
"""

import matplotlib.pyplot as plt
import mrestimator as mre
import numpy as np

import spikefield as sf

TIMESCALES_MS, SAMPLES, BIN_MS, TRIALS = [50, 100, 200, 400], [40, 10, 2], 10, 8

model = {
    "parameters": {"tau": "200 ms"},
    "run": {"duration": "100 s", "step": "1 ms"},
    "neuron": {
        "cell": {
            "kind": "glm",
            "nonlinearity": "erf",
            "tau_m": "5 ms",
            "c1": "60 Hz",
            "c2": "0.2 /mV",
            "threshold": "10 mV",
        }
    },
    "population": [{"name": "E", "size": 100, "neuron": "cell"}],
    "input": [{"to": "E", "kind": "constant", "mean": "10 mV", "modulation": {"ou": "tau", "depth": 0.3}}],
}
data = sf.dataset(model, points={"tau": TIMESCALES_MS}, trials=TRIALS, sample=max(SAMPLES))

estimates_ms = np.empty((len(TIMESCALES_MS), len(SAMPLES)))
for point, truth in enumerate(TIMESCALES_MS):
    counts = data.binned(TRIALS * point, f"{BIN_MS} ms")  # trials × neurons × bins, of the network of that simulation
    for column, neurons in enumerate(SAMPLES):
        activity = counts[:, :neurons].sum(axis=1)
        slopes = mre.coefficients(activity, method="sm", steps=(2, 150), dt=BIN_MS, dtunit="ms", numboot=0)
        estimates_ms[point, column] = mre.fit(slopes, fitfunc="exponential_offset", fitpars=[100, 0.1, 0]).tau
    print(f"truth {truth} ms: estimates", estimates_ms[point].round(), "ms from", SAMPLES, "neurons")

figure, ax = plt.subplots(figsize=(4, 4), layout="constrained")
ax.axline((0, 0), slope=1, color="gray", linewidth=1, label="truth")
for neurons, estimates, marker in zip(SAMPLES, estimates_ms.T, "os^", strict=True):
    ax.plot(TIMESCALES_MS, estimates, marker, fillstyle="none", label=f"{neurons} of 100 neurons")
ax.set(xlabel="shared timescale (ms)", ylabel="mrestimator's timescale (ms)")
ax.legend()
figure.savefig("timescale_recovery.png")
