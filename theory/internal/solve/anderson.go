package solve

import "gonum.org/v1/gonum/floats"

// anderson accelerates the iteration x ← x + f(x) by Anderson mixing: it steps
// from the combination of past iterates that has the smallest f. On a linear
// problem this is GMRES.
type anderson struct {
	memory int
	// Orthonormal differences of f, and the same combinations of those of x + f.
	residuals, images [][]float64
	count             int // of differences in use; −1 before the first step
	f, image          []float64
}

func newAnderson(size, memory int) *anderson {
	return &anderson{memory: memory, count: -1, f: make([]float64, size), image: make([]float64, size)}
}

func (a *anderson) restart() { a.count = -1 }

// step moves x to the next iterate, given f at x.
func (a *anderson) step(x, f []float64) {
	floats.Add(x, f)
	if a.count < 0 {
		a.count = 0
	} else {
		a.learn(x, f)
	}
	copy(a.f, f)
	copy(a.image, x)
	for i := range a.count {
		floats.AddScaled(x, -floats.Dot(a.residuals[i], f), a.images[i])
	}
}

// learn adds the difference to the previous step.
func (a *anderson) learn(image, f []float64) {
	if a.count == a.memory {
		a.count = 0
	}
	if a.count == len(a.residuals) {
		a.residuals, a.images = append(a.residuals, make([]float64, len(f))), append(a.images, make([]float64, len(f)))
	}
	df, dImage := floats.SubTo(a.residuals[a.count], f, a.f), floats.SubTo(a.images[a.count], image, a.image)
	before := floats.Norm(df, 2)
	for i := range a.count {
		overlap := floats.Dot(a.residuals[i], df)
		floats.AddScaled(df, -overlap, a.residuals[i])
		floats.AddScaled(dImage, -overlap, a.images[i])
	}
	// A difference that old ones nearly explain holds only their staleness.
	norm := floats.Norm(df, 2)
	if !(norm > 1e-4*before) {
		a.count = 0
		return
	}
	floats.Scale(1/norm, df)
	floats.Scale(1/norm, dImage)
	a.count++
}
