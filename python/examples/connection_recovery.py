"""Recovers the synapses among 60 recorded neurons from their cross-correlograms, and scores them against the truth."""

import matplotlib.pyplot as plt
import numpy as np

import spikefield as sf

network = {"N_E": 400, "N_I": 100, "J": "1 mV", "g": 5, "tau_m": "5 ms", "c1": "20 Hz", "c2": "0.15 /mV"}
data = sf.dataset("glm-exp", set=network, duration="300 s", step="0.5 ms", sample=30, synapses=True)
truth = data.connections(0)  # J in mV, with a row for each target and a column for each source
counts = data[0][0].binned("2 ms")[0].astype(np.float32)  # neurons × bins


def pairs(lags: range) -> np.ndarray:
    """Count how often each target fires so many bins after each source, on average over the lags."""
    return np.mean([counts[:, lag:] @ counts[:, :-lag].T for lag in lags], axis=0)


# A synapse raises or lowers the correlogram from 2 to 6 ms after a spike. The lags from 20 to 40 ms give its level.
near, far = range(1, 4), range(10, 20)
level = pairs(far)
score = (pairs(near) - level) / np.sqrt((level + 1) * (1 / len(near) + 1 / len(far)))

others = ~np.eye(len(truth), dtype=bool)
score, truth = score[others], truth[others]
# The area under the ROC curve is the chance that a synapse outscores an unconnected pair.
auc = {
    name: np.mean(sign * score[sign * truth > 0, None] > sign * score[truth == 0])
    for name, sign in {"excitatory": 1, "inhibitory": -1}.items()
}
found = np.where(abs(score) > 3, np.sign(score), 0)
correct = np.sum((found != 0) & (found == np.sign(truth)))
precision, recall = correct / np.count_nonzero(found), correct / np.count_nonzero(truth)
print(f"area under the ROC curve: {auc['excitatory']:.3f} for excitation, {auc['inhibitory']:.3f} for inhibition")
print(f"beyond 3 standard errors: precision {precision:.2f}, recall {recall:.2f}")

figure, ax = plt.subplots(figsize=(5, 3), layout="constrained")
for name, chosen in {"unconnected": truth == 0, "excitatory": truth > 0, "inhibitory": truth < 0}.items():
    ax.hist(score[chosen], np.linspace(score.min(), score.max(), 80).tolist(), histtype="step", log=True, label=name)
ax.set(xlabel="correlogram's departure from its level (standard errors)", ylabel="pairs of neurons")
ax.legend()
figure.savefig("connection_recovery.png")
