//go:build !unix

package main

import "os"

// peakBytes returns 0: this system does not report it for an ended process.
func peakBytes(*os.ProcessState) float64 { return 0 }
