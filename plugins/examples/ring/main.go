// Command ring is a plugin with one prior: zero, or a given modulus with any phase.
//
//	go build ./plugins/examples/ring
//	ampctl prior check --plugin ./ring --prior ring:radius=1,rho=0.1
package main

import (
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/plugins"
)

var family = denoisers.Family{
	Name:    "ring",
	Summary: "zero, or with probability rho a point on a circle, with uniform phase",
	Params: []denoisers.Param{
		{Name: "radius", Summary: "the modulus of the non-zero entries"},
		{Name: "rho", Summary: "the fraction of entries that are not zero"},
	},
	New: func(args *denoisers.Args) (denoisers.Prior, error) {
		p := ring{radius: math.NaN(), rho: math.NaN()}
		if args.Has("radius") {
			p.radius = args.Float("radius")
		}
		if args.Has("rho") {
			p.rho = args.Float("rho")
		}
		return p, nil
	},
}

func main() { plugins.Serve(family) }
