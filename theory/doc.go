// Package theory predicts the stationary activity of a network without
// simulating it, by the dynamic mean-field theory of A. van Meegen and S. J. van
// Albada, "A Microscopic Theory of Intrinsic Timescales in Spiking Neural
// Networks" (arXiv:1909.01908).
//
// A neuron with many weak, random inputs feels their sum as a Gaussian process.
// The process has a mean, a static part that differs between neurons, and a
// part that fluctuates in time, and all three follow from the rates and the
// autocorrelations of the populations that send the input. The neuron in turn
// answers with a rate and an autocorrelation. The prediction is the state in
// which the two agree.
//
// For a GLM neuron the answer to Gaussian input is known exactly. For a LIF
// neuron it is not, and a [Closure] approximates it or simulates the neuron.
//
// To get what the command "spikefield predict" gives, call
// [github.com/spikefield/spikefield/compare/montecarlo.PredictWith]. It is
// [Predict] with a simulator, which this package does not have. Without one,
// [Auto] keeps to the analytic closures even where they fail. [PredictWiring]
// describes one given network, neuron by neuron, instead of the typical one.
//
// A prediction has [Steps]. For many solutions in a row, as in a fit, ask for
// [StepSolve] alone, and give each the one before as its [Options.Start].
//
// Check [Prediction.Status] first: a model whose rates run away, or that lies
// outside a closure, has a reason and no numbers. Then read
// [Prediction.Warnings], which name the assumptions that seem to fail. Linear
// response around the state gives its [Stability] and the spectra of whole
// populations.
//
// The solver picks its own steps, grids and quadrature. Its results are
// deterministic, and calls may run concurrently. The method and its limits are
// in docs/theory.md and docs/rhythms.md.
package theory
