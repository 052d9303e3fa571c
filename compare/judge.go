package compare

// Judge returns the verdict on a difference whose 95% interval runs from low to high.
func Judge(low, high, tolerance float64) Verdict { return verdict(low, high, tolerance) }
