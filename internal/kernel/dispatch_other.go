//go:build !amd64 && !arm64

package kernel

import "unsafe"

// Supported returns the paths that this processor runs, slowest first.
func Supported() []Path { return []Path{Portable} }

const noVectorPath = "kernel: this processor has only the portable path"

func (Path) countRows([]float32, *Rows, float32)                                { panic(noVectorPath) }
func (Path) sumRows([]float64, *Rows, []float64)                                { panic(noVectorPath) }
func (Path) stepLIF(_, _ []float32, _ []uint64, _ *LIF)                         { panic(noVectorPath) }
func (Path) stepSplitLIF(_, _, _ []float32, _ []uint64, _ *LIF)                 { panic(noVectorPath) }
func (Path) stepJumpLIF([]float32, []uint64, *LIF)                              { panic(noVectorPath) }
func (Path) stepGLM(_, _, _ []float32, _ []uint64, _ *GLM)                      { panic(noVectorPath) }
func (Path) stepMembrane(*Membrane[float32], []uint64) bool                     { panic(noVectorPath) }
func (Path) driveLIF(_, _ []float32, _ []uint64, _ *LIF, _ *Drive)              { panic(noVectorPath) }
func (Path) sweepLIF(_ *Sweep, _, _, _ []float64, _ []uint64, _, _, _ float64)  { panic(noVectorPath) }
func (Path) sweepGLM(_ *Sweep, _, _ []float64, _ []float32, _, _ float64)       { panic(noVectorPath) }
func (Path) addPoisson([]float32, *Poisson)                                     { panic(noVectorPath) }
func (Path) normals([]float32, []Generator)                                     { panic(noVectorPath) }
func (Path) mix(_, _, _ []float32)                                              { panic(noVectorPath) }
func (Path) drain([]float32, []int32, float32)                                  { panic(noVectorPath) }
func (Path) feed(_ []float32, _ *Reader, _, _ float32)                          { panic(noVectorPath) }
func (Path) drawSynapses(_, _, _ []uint32, _ *Key, _ uint32)                    { panic(noVectorPath) }
func (Path) quantiles([]float32, []uint32, *Law)                                { panic(noVectorPath) }
func (Path) address(_, _, _ []uint32, _, _ []float32, _ *Addresser)             { panic(noVectorPath) }
func enqueueAll(_, _, _, _ []uint32, _ uint32) int                              { panic(noVectorPath) }
func prefetchFrom(unsafe.Pointer, int)                                          { panic(noVectorPath) }
func (Path) expand([]Event, []Brief, float64)                                   { panic(noVectorPath) }
func pushAll([]Tail, *Router, int, int) int                                     { panic(noVectorPath) }
func (*Scatterer) scatter([]int32, []Group)                                     { panic(noVectorPath) }
func (Path) sumBatches(*Sweep, *[SweepSize]float64, []Event, Remainder) []Event { panic(noVectorPath) }
func sweepSecond(_ *Sweep, _ []float64, _, _ float64)                           { panic(noVectorPath) }
func (Path) drawEvents([]Event, *Shower)                                        { panic(noVectorPath) }
func (Path) route(*Router, []Timed)                                             { panic(noVectorPath) }
func prefetchBlocks(*Rows, []uint32, int)                                       { panic(noVectorPath) }
func prefetchAll([]unsafe.Pointer)                                              { panic(noVectorPath) }
