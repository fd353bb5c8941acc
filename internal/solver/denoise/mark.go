package denoise

// Mark returns a way to unlearn all that a separable prior of one part learns from now on.
func (d *Denoiser) Mark() (unlearn func()) {
	prior, learner := d.plan.Prior, d.plan.Learner
	return func() { d.Replace(prior, learner) }
}
