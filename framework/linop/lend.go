package linop

import "github.com/cbamp/cbamp/internal/kernel"

// Team lends the sweep's threads to the rest of an iteration. A second team would
// poll for work on the cores that the first one needs.
func (s *fourierSweep) Team() kernel.Team { return s.team }

// Team is that of a Fourier sweep.
func (s *sparseSweep) Team() kernel.Team { return s.team }
