package main

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/prediction"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

const profileUsage = "`FILE` with an R×C matrix J, for spatial coupling: block (r,c) of A has the variance J[r,c]/N"

// signalFlags describe x as a whole, for a prior that is not one of independent, like entries.
type signalFlags struct {
	prediction.Signal
	given *stateevo.Signal // once they are read
}

func (f *signalFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.File, "signal", "", "`FILE` with examples of x, in place of draws from the prior")
	flags.StringVar(&f.Shape, "shape", "", "`SHAPE` of one signal, as N or N1xN2, for a coupled prior or --signal")
	flags.IntVar(&f.Columns, "columns", 1, "a coupled prior sees `K` signals at once, as in a batch")
}

// read makes the prior real, if the examples are and it can be.
func (f *signalFlags) read(flags *pflag.FlagSet, p *namedPrior) (err error) {
	for _, name := range []string{"signal", "shape", "profile"} {
		if flags.Changed(name) && flags.Lookup(name).Value.String() == "" {
			return fmt.Errorf("--%s is empty; give it a value, or leave it out", name)
		}
	}
	if f.Columns < 1 {
		return fmt.Errorf("--columns must be at least 1, not %d", f.Columns)
	}
	if f.given, err = f.Read(); err == nil && f.File != "" && instance.Examples(f.given.Examples).IsReal() {
		p.prior, err = p.asReal()
	}
	return err
}
