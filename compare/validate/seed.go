package validate

import "github.com/spikefield/spikefield/internal/random"

// Seed returns the seed of a realization, counted from 0, in a series that
// starts with the given seed. The later ones are hashed, so that the series of
// neighbouring seeds share no network. They stay below 2⁵³, which JSON readers
// and spreadsheets keep exactly.
func Seed(first uint64, realization int) uint64 {
	if realization == 0 {
		return first
	}
	return random.Scramble(random.Scramble(first)+uint64(realization)) >> 11
}
