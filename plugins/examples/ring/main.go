// Command ring is a plugin with one prior: zero, or a given modulus with any phase.
//
//	go build ./plugins/examples/ring
//	ampctl prior check --plugin ./ring --prior ring:radius=1,rho=0.1
package main

import (
	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/plugins"
)

var family = denoisers.Family{
	Name:    "ring",
	Summary: "zero, or with probability rho a point on a circle, with uniform phase",
	Params: []denoisers.Param{
		{Name: "radius", Summary: "the modulus of the non-zero entries", Default: "learn"},
		{Name: "rho", Summary: "the fraction of entries that are not zero", Default: "learn"},
	},
	New: func(args *denoisers.Args) (denoisers.Prior, error) {
		return ring{radius: args.Learnable("radius"), rho: args.Learnable("rho")}, nil
	},
}

func main() { plugins.Serve(family) }
