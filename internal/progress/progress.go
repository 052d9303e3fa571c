// Package progress defines the one callback by which long jobs say how far they are.
//
// The public packages have Progress fields of three signatures. The functions named From turn each into a [Func].
package progress

// Func is told the stage of a job in a few words, and how much of the job's total work is done, in any unit.
// A nil Func is valid, and tells no one.
type Func func(stage string, done, total float64)

// FromAmounts returns a Func that passes on the amounts of work alone. The callback may be nil.
func FromAmounts[T int | float64](callback func(done, total T)) Func {
	if callback == nil {
		return nil
	}
	return func(_ string, done, total float64) { callback(T(done), T(total)) }
}

// FromShare returns a Func that passes on the stage and the share that is done. The callback may be nil.
func FromShare(callback func(stage string, share float64)) Func {
	if callback == nil {
		return nil
	}
	return func(stage string, done, total float64) { callback(stage, share(done, total)) }
}

// share is from 0 to 1. A job without work is done.
func share(done, total float64) float64 {
	if done >= total {
		return 1
	}
	return max(done/total, 0)
}

// Report calls f unless it is nil.
func (f Func) Report(stage string, done, total float64) {
	if f != nil {
		f(stage, done, total)
	}
}

// Part returns the Func of a smaller job that makes up the work between from and to, out of f's total.
func (f Func) Part(from, to, total float64) Func {
	return func(stage string, done, all float64) {
		s := share(done, all)
		f.Report(stage, min(from+(to-from)*s, to), total)
	}
}
