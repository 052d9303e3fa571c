// Package version names this build of the program.
package version

// Number is the release. A seed gives the same spikes within one release, so
// it must change whenever they do.
const Number = "0.2.5"

// Program is the name and release as written into output files.
const Program = "spikefield " + Number
