"""Times one model in NEST, as spikefield's to_nest builds it.

Arguments: threads, seed. Standard input: the model file.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import nest

import spikefield as sf

MS = 1e3  # in a second


def main(threads: int, seed: int, text: str) -> None:
    nest.verbosity = nest.VerbosityLevel.ERROR
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "model.toml").write_text(text, encoding="utf-8")
        began = time.perf_counter()
        network = sf.to_nest(path, seed=seed, threads=threads)
    warmup = next(iter(network.recorders.values())).start
    duration = round(network.time_ms - warmup, 9)
    with nest.RunManager():  # sorts the synapses, which counts as wiring
        wired = time.perf_counter()
        nest.Run(warmup)
        warm = time.perf_counter()
        nest.Run(duration)
        wall = time.perf_counter() - warm
    rates = [network.recorders[name].n_events / len(nodes) / (duration / MS) for name, nodes in network.items()]
    print(json.dumps({"build_s": wired - began, "wall_per_model_s": wall / (duration / MS), "rates": rates}))


main(int(sys.argv[1]), int(sys.argv[2]), sys.stdin.read())
