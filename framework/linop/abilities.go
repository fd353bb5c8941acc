package linop

// FourierRows is an operator that is some rows of a Fourier transform, so that windows,
// wavelets and density compensation apply to it. A type that embeds a [Fourier] is one.
// Estimators take it at its word only if a trial product agrees. Any At that it has must be
// safe for concurrent use.
type FourierRows interface {
	FourierRows() *Fourier
}

// FourierRows implements the interface of that name.
func (f *Fourier) FourierRows() *Fourier { return f }

// Sampled is a [FourierRows] whose rows were drawn at random, with known chances. Without
// it, estimators infer those from the mask.
type Sampled interface {
	// Density returns each row's chance of having been taken, above 0 and at most 1.
	Density() []float64
}

// Repeater is an operator that has copies of one block along its diagonal, and is zero
// elsewhere, as that of a batch solved as one problem.
type Repeater interface {
	Repeats() (block Operator, copies int)
}

// Resident is an operator that may hold all its entries in memory. A method that needs a
// dense copy of A makes one of such an operator at any size, and may call its At from several threads.
type Resident interface {
	IsResident() bool
}

// IsResident implements [Resident].
func (*Dense) IsResident() bool { return true }
