// Package response describes what happens around a network's stationary state, in linear
// response: how the state differs between wirings, how slowly its correlations decay, how
// the activity of whole populations fluctuates, and whether the state is stable at all.
package response
