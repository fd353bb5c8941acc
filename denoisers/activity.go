package denoisers

// Detector is a prior, or the [Denoiser] of a coupled one, that can say which entries are
// zero. A separable prior that is a [Normalizer] need not be one, as log z says that too.
type Detector interface {
	// Activity sets p[i] to the posterior probability that entry i is not zero. It is given r
	// and sigma as Denoise is, and changes neither them nor any state.
	Activity(p []float64, r []complex128, sigma []float64) error
}
