"""Simulates a balanced network of GLM neurons in NEST, and asks whether mean-field theory describes it."""

import nest

import spikefield as sf

N_E, N_I, p, J, g = 800, 200, 0.1, 0.25, 4.5

# Spikes come at 50 Hz · exp(0.02 V/mV).
cell = {"tau_m": 20.0, "c_1": 0.0, "c_2": 50.0, "c_3": 0.02, "dead_time": 0.0, "with_reset": False}
neurons = nest.Create("pp_psc_delta", N_E + N_I, cell)
wiring = {"rule": "pairwise_bernoulli", "p": p}
nest.Connect(neurons[:N_E], neurons, wiring, {"weight": J, "delay": 1.5})
nest.Connect(neurons[N_E:], neurons, wiring, {"weight": -g * J, "delay": 1.5})
recorder = nest.Create("spike_recorder")
nest.Connect(neurons, recorder)
nest.Simulate(6000)

result = sf.compare(recorder, output="verdict")  # the model is read from NEST's kernel
print(result)  # verdict/report.html has the plots
