"""Simulates a small version of Brunel's network in NEST, and asks whether mean-field theory describes it."""

import nest

import spikefield as sf

N_E, N_I, C_E, C_I, J, g, eta = 800, 200, 80, 20, 0.1, 6, 1.2

cell = {"tau_m": 20.0, "t_ref": 2.0, "E_L": 0.0, "V_th": 20.0, "V_reset": 10.0, "V_m": nest.random.uniform(0, 20)}
neurons = nest.Create("iaf_psc_delta", N_E + N_I, cell)
drive = nest.Create("poisson_generator", params={"rate": 1000 * eta * 10.0})
recorder = nest.Create("spike_recorder")
nest.Connect(neurons[:N_E], neurons, {"rule": "fixed_indegree", "indegree": C_E}, {"weight": J, "delay": 1.5})
nest.Connect(neurons[N_E:], neurons, {"rule": "fixed_indegree", "indegree": C_I}, {"weight": -g * J, "delay": 1.5})
nest.Connect(drive, neurons, syn_spec={"weight": 0.1})
nest.Connect(neurons, recorder)
nest.Simulate(6000)

parameters = {"N_E": N_E, "N_I": N_I, "C_E": C_E, "C_I": C_I, "J": f"{J} mV", "g": g, "eta": eta}
result = sf.compare(recorder, model="brunel", set=parameters, output="verdict")
print(result)  # verdict/report.html has the plots
