package models

import "slices"

// formatVersion is the newest version of the model file. Each version only adds
// to the one before, so every file is read by the same rules. A file is written
// with the lowest version that holds it, which keeps it open to older programs.
const formatVersion = 2

// checkVersion checks the version key of a file, which may be nil.
func checkVersion(file string, version *node) error {
	if version == nil {
		return nil
	}
	a, err := evaluate(version.text, nil)
	switch isNumber := err == nil && a.dim == number; {
	case isNumber && a.value > formatVersion:
		return fileError(file, version.line,
			"the file has format version %s, and this spikefield reads up to %d; install a newer one", a, formatVersion)
	case !isNumber || a.value < 1 || a.value != float64(int(a.value)):
		return fileError(file, version.line, "version is that of the file format, from 1 to %d", formatVersion)
	}
	return nil
}

// markVersion2 records that the file is written in a way that version 1 lacks.
// The model's fields need not show it: a matrix gives ordinary projections.
func (r *resolver) markVersion2() { r.model.origin.version2 = true }

// needsVersion2 reports whether the fields of m hold something that version 1 lacks.
func (m *Model) needsVersion2() bool {
	return m.Run.Closure != "" ||
		slices.ContainsFunc(m.Populations, func(p Population) bool { return p.Neuron.needsVersion2() }) ||
		slices.ContainsFunc(m.Projections, func(p Projection) bool {
			return p.Weight.Kind == LogNormal || p.Delay.Kind == LogNormal
		}) ||
		slices.ContainsFunc(m.Inputs, func(input Input) bool {
			return input.Mean.Kind == LogNormal || input.Noise.Kind == White || input.Active != Span{}
		})
}

func (n *Neuron) needsVersion2() bool {
	k := n.Kinetics()
	return n.Kind == PoissonSource || n.Kind == LIF && (k.Instantaneous() || k.Split()) || n.Initial.Kind == LogNormal
}
