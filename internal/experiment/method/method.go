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
	Estimator    framework.Estimator
	Learns       bool
	GaussianOnly bool // it refuses a likelihood
}

// ByName holds every method.
var ByName = map[string]Method{
	Auto:      {framework.Auto{}, true, false},
	AMP:       {framework.AMP{}, true, false},
	"unitary": {framework.Unitary{}, true, true},
	RealAMP:   {framework.RealAMP{}, false, true},
	"full-ep": {ep.Full{}, true, false},
	"ep":      {ep.EP{}, false, false},
}

// Names returns the names in alphabetical order.
func Names() []string { return slices.Sorted(maps.Keys(ByName)) }
