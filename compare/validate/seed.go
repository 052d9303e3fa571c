package validate

// Seed returns the seed of a realization, counted from 0, in a series that
// starts with the given seed. The later ones are hashed, so that the series of
// neighbouring seeds share no network. They stay below 2⁵³, which JSON readers
// and spreadsheets keep exactly.
func Seed(first uint64, realization int) uint64 {
	if realization == 0 {
		return first
	}
	return mix(mix(first)+uint64(realization)) >> 11
}

// mix is the output function of SplitMix64 (Steele, Lea and Flood 2014).
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
