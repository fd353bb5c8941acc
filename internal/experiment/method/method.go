// Package method lists the estimators by the names that users call them.
package method

import (
	"maps"
	"slices"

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

// Method is an estimator, and whether it can learn what a problem leaves out.
type Method struct {
	Estimator framework.Estimator
	Learns    bool
}

// ByName holds every method.
var ByName = map[string]Method{
	Auto:      {framework.Auto{}, true},
	AMP:       {framework.AMP{}, true},
	"unitary": {framework.Unitary{}, true},
	RealAMP:   {framework.RealAMP{}, false},
	"full-ep": {ep.Full{}, true},
	"ep":      {ep.EP{}, false},
}

// Names returns the names in alphabetical order.
func Names() []string { return slices.Sorted(maps.Keys(ByName)) }
