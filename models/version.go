package models

import "slices"

// formatVersion returns the newest version of the model file. Each version only adds
// to the one before, so every file is read by the same rules. A file is written
// with the lowest version that holds it, which keeps it open to older programs.
func formatVersion() int {
	newest := 2
	for _, d := range descriptions { // a new kind of neuron brings its version with it
		newest = max(newest, d.version(&Neuron{Kind: d.kind}))
	}
	return newest
}

// checkVersion checks the version key of a file, which may be nil.
func checkVersion(file string, version *node) error {
	if version == nil {
		return nil
	}
	newest := formatVersion()
	a, err := evaluate(version.text, nil)
	switch isNumber := err == nil && a.dim == number; {
	case isNumber && a.value > float64(newest):
		return fileError(file, version.line,
			"the file has format version %s, and this spikefield reads up to %d; install a newer one", a, newest)
	case !isNumber || a.value < 1 || a.value != float64(int(a.value)):
		return fileError(file, version.line, "version is that of the file format, from 1 to %d", newest)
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
	if slices.ContainsFunc(m.Projections, func(p Projection) bool { return p.Multapses }) ||
		slices.ContainsFunc(m.Inputs, func(in Input) bool { return in.Modulation != nil }) {
		return 3
	}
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
	if n.Modulation != nil || n.Has(TakesInput) && (len(n.NamedReceptors) > 0 || !n.Has(Plain)) {
		return 3
	}
	version := 1
	if n.Initial.Kind == LogNormal {
		version = 2
	}
	if d := n.Kind.description(); d != nil {
		version = max(version, d.version(n))
	}
	return version
}
