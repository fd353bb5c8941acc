// Package method lists the estimators by the names that users call them.
package method

import (
	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
)

// The names that code has to tell apart.
const (
	Auto    = "auto"
	AMP     = "amp"
	RealAMP = "real-amp"
)

// Predicted are the methods that state evolution describes.
var Predicted = []string{AMP, RealAMP}

// Registry returns the built-in estimators, per-edge EP among them, and those of own, which
// may be nil. Where two have one name it is own's, so that a new built-in one breaks no program.
func Registry(own *framework.Registry) *framework.Registry {
	all := new(framework.Registry)
	for _, r := range []*framework.Registry{own, framework.Builtin()} {
		if r == nil {
			continue
		}
		for _, name := range r.Names() {
			e, _ := r.Lookup(name)
			_ = all.Register(name, e) // which fails only for a name that is taken
		}
	}
	_ = all.Register("ep", ep.EP{})
	return all
}

// Names returns the built-in names in alphabetical order.
func Names() []string { return Registry(nil).Names() }

// Named returns the built-in estimator of one of those.
func Named(name string) framework.Estimator {
	e, _ := Registry(nil).Lookup(name)
	return e
}
