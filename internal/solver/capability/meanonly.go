package capability

import "github.com/cbamp/cbamp/denoisers"

// IsMeanOnly reports a prior that gives an estimate alone, and whose error bars the run has to find.
func IsMeanOnly(prior denoisers.Prior) bool {
	_, ok := prior.(denoisers.MeanOnly)
	return ok
}

// DescribesX reports a prior that is about the entries of x themselves, and would mean nothing in another basis.
func DescribesX(prior denoisers.Prior) bool {
	_, placed := prior.(denoisers.PerEntry)
	return placed || IsMeanOnly(prior)
}
