package denoisers

// origin is the point 0: the imaginary part of a prior on the real line.
type origin struct{}

func (origin) Denoise(mean []complex128, variance []float64, _ []complex128, _ []float64) error {
	clear(mean)
	clear(variance)
	return nil
}

func (origin) Moments() (mean complex128, variance float64) { return 0, 0 }

func (origin) IsReal() bool { return true }

func (origin) Components() ([]Component, error) { return []Component{{Weight: 1}}, nil }
