package kernel

// Mix adds a weighted sum of rows to dst, one row after the other. The rows
// are as long as dst and follow each other; there is at least one.
func (p Path) Mix(dst, rows, weights []float32) {
	if p != Portable {
		p.mix(dst, rows, weights)
		return
	}
	for start := 0; start < len(dst); start += 8 {
		d := (*[8]float32)(dst[start:])
		d0, d1, d2, d3, d4, d5, d6, d7 := d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7]
		for k, w := range weights {
			x := (*[8]float32)(rows[k*len(dst)+start:])
			d0, d1, d2, d3 = d0+float32(x[0]*w), d1+float32(x[1]*w), d2+float32(x[2]*w), d3+float32(x[3]*w)
			d4, d5, d6, d7 = d4+float32(x[4]*w), d5+float32(x[5]*w), d6+float32(x[6]*w), d7+float32(x[7]*w)
		}
		*d = [8]float32{d0, d1, d2, d3, d4, d5, d6, d7}
	}
}

// Drain adds sums, times unit, to dst and clears them.
func (p Path) Drain(dst []float32, sums []int32, unit float32) {
	if p != Portable {
		p.drain(dst, sums, unit)
		return
	}
	sums = sums[:len(dst)]
	for i, sum := range sums {
		dst[i] += float32(float32(sum) * unit)
	}
	clear(sums)
}
