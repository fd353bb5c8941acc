package linop

import "github.com/cbamp/cbamp/internal/linalg/kernel"

func init() { kernel.StoredIn = stored }

// storer is an operator that holds all its entries, or embeds one that does.
type storer interface {
	Sweeper
	storesEntries()
}

func (*Dense) storesEntries() {}

// stored asks the operator's sweep, since one that embeds a matrix may have replaced its products.
func stored(operator any) (a kernel.Stored, ok bool) {
	holder, ok := operator.(storer)
	if !ok {
		return a, false
	}
	sweep, err := holder.NewSweep(1)
	if err != nil {
		return a, false
	}
	defer sweep.Close()
	if reader, ok := sweep.(interface{ Stored() (kernel.Stored, bool) }); ok {
		return reader.Stored()
	}
	return a, false
}
