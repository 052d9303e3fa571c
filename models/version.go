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

// needVersion records that the file is written in a way that older versions lack.
// The model's fields need not show it: a matrix gives ordinary projections.
func (r *resolver) needVersion(version int) {
	r.model.origin.version = max(r.model.origin.version, version)
}

// version returns the oldest version that holds the fields of m.
func (m *Model) version() int {
	version := 1
	if m.Run.Closure != "" ||
		slices.ContainsFunc(m.Projections, func(p Projection) bool {
			return p.Weight.Kind == LogNormal || p.Delay.Kind == LogNormal
		}) ||
		slices.ContainsFunc(m.Inputs, func(input Input) bool {
			return input.Mean.Kind == LogNormal || input.Noise.Kind == White || input.Active != Span{}
		}) {
		version = 2
	}
	for _, p := range m.Populations {
		version = max(version, p.Neuron.version())
	}
	return version
}

func (n *Neuron) version() int {
	version := 1
	if n.Initial.Kind == LogNormal {
		version = 2
	}
	if d := n.Kind.description(); d != nil {
		version = max(version, d.version(n))
	}
	return version
}
