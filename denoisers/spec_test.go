package denoisers_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
)

func TestSpellings(t *testing.T) {
	want := denoisers.BernoulliGaussian{Rho: 0.1, Mean: 1 - 0.5i, Var: 2}
	for _, spec := range []string{
		"bernoulli-gaussian:rho=0.1,mean=1-0.5i,var=2",
		"\ufeff Bernoulli-Gaussian : VAR = 2.0 , Rho = 1E-1, mean = 1 - 0.5J ,",
		"bernoulli-gaussian:rho=.1,mean=(1-0.5j),var=+2,real=False",
		"bernoulli-gaussian:rho='0.1',mean=\"1\u00a0−\u00a05e-1i\",var=2\r\n",
	} {
		assert.Equal(t, want, parse(t, spec), spec)
	}
	for text, mean := range map[string]complex128{"i": 1i, "-j": -1i, "2+i": 2 + 1i, "-3i": -3i, "1e+2-1e-2i": 100 - 0.01i} {
		assert.Equal(t, denoisers.Gaussian{Mean: mean, Var: 1}, parse(t, "gaussian:var=1,mean="+text))
	}
}

func TestListSpellings(t *testing.T) {
	want := denoisers.Sparse{Slab: denoisers.GaussianMixture{Weights: []float64{0.7, 0.2, 0.1}, Means: []complex128{0, 1 - 1i, -2}}}
	for _, spec := range []string{
		"gaussian-mixture:weights=[0.7,0.2,0.1],means=[0,1-1i,-2],rho=learn",
		"Gaussian-Mixture : Weights = [ 0.7, 0.2, 0.1, ] , MEANS = [0, 1 - J, −2], Vars = Learn, RHO = LEARN, parts = 3",
		"gaussian-mixture:weights=[.7 .2\u00a01E-1],means=[0 1 - i -2],rho=learn",
		"gaussian-mixture:weights=(0.7, 0.2, 0.1),means='[0; (1-1j); -2]',rho=learn",
	} {
		assert.Equal(t, want, parse(t, spec), spec)
	}
	assert.Equal(t, denoisers.Discrete{Points: []complex128{1, 1i, -1, -1i}}, parse(t, "discrete:points=[1 1j -1 -1j]"))
	assert.Equal(t, denoisers.Discrete{Points: []complex128{1 + 2i, -1}}, parse(t, "discrete:points=[ 1.+2.j -1.+0.j]"))
	assert.Equal(t, parse(t, `radial:logp="-sqrt(r) - r^2"`), parse(t, `RADIAL: LogP = ' −SQRT(R)  - R² '`))
	assert.Equal(t, denoisers.Sparse{Slab: denoisers.GaussianMixture{Parts: 4, Real: true}}, parse(t, "gaussian-mixture:parts=4,rho=learn,real=true"))
	assert.Equal(t, "gaussian-mixture:parts=4,rho=learn", denoisers.Sparse{Slab: denoisers.GaussianMixture{Parts: 4}}.String())
}

func TestQuotesAndBracketsHoldCommas(t *testing.T) {
	spec, err := denoisers.ParseSpec(`Mine:w=[0.5,[1,2]],logp="-max(R, 1):]",z=(1,2)`)
	require.NoError(t, err)
	assert.Equal(t, denoisers.Spec{Name: "mine", Values: map[string]string{"w": "[0.5,[1,2]]", "logp": `"-max(R, 1):]"`, "z": "(1,2)"}}, spec)
	assert.Equal(t, `mine:logp="-max(R, 1):]",w=[0.5,[1,2]],z=(1,2)`, spec.String())
}

func TestBadSpecsNameTheCause(t *testing.T) {
	for spec, want := range map[string]string{
		"":                          "name:key=value",
		"gaussian,var=1":            "name:key=value",
		"bernouli-gaussian:rho=0.1": `did you mean "bernoulli-gaussian"`,
		"gaussian:variance=1":       `did you mean "var"`,
		"gaussian-mixture:weights=[1,2],vars=[1]": "vars lists 1",
		"gaussian-mixture:parts=3,vars=[1,2]":     "3 parts, but vars lists 2",
		"gaussian-mixture:parts=0":                "parts must be from 1",
		"gaussian-mixture:parts=2.5":              "whole number",
		"gaussian-mixture:vars=[1,0]":             "vars must be positive",
		"gaussian-mixture:weights=[1,-1]":         "weights must be positive",
		"gaussian-mixture:weights=[1,i]":          "must be real",
		"gaussian-mixture:weights=[]":             "it is empty",
		"gaussian-mixture:weights=[1,,2]":         "not a finite number",
		"gaussian-mixture:weights=[0,7;0,3]":      "decimals take a point",
		"gaussian-mixture:weights=[0,7 0,3]":      "not a finite number",
		"gaussian-mixture:weights=0.7,0.3":        "in brackets",
		"gaussian-mixture:means=[i,1],real=true":  "real prior cannot have",
		"discrete:points=[ 1. +2.j  -1.5+0.5j]":   "one number to NumPy",
		"discrete:points=[1 -2i, 3]":              "mixes commas and spaces",
		"discrete:points=[1,2],weights=[1]":       "one weight for each point",
		"discrete:points=[1,2],weights=[0,0]":     "positive, finite sum",
		"discrete:points=[1,i],real=true":         "real prior cannot have",
		"laplace:scale=0":                         "scale must be positive",
		"laplace:rho=0":                           "above 0 and at most 1, not 0",
		"laplace:rho=2":                           "above 0 and at most 1, not 2",
		"qam:order=8":                             "must be a square",
		"qam:order=4,real=true":                   "complex points",
		"psk:order=4,real=true":                   "complex points",
		"psk:order=1":                             "from 2 to",
		"qam":                                     "order is missing",
		"gaussian:var":                            "key=value",
		"gaussian:var=0,5":                        "decimals take a point",
		"gaussian:var=1,VAR=2":                    "var is given twice",
		"gaussian:var=[1":                         "closing ] is missing",
		"gaussian:var=1)":                         "closes nothing",
		"gaussian:var=1 5":                        "finite real number",
		"gaussian:var=1+2i":                       "finite real number",
		"gaussian:var=nan":                        "finite real number",
		"gaussian:var=1e999":                      "finite real number",
		`gaussian:var=""`:                         "finite real number",
		"gaussian:var=0":                          "var must be positive",
		"gaussian:var=-1":                         "var must be positive",
		"gaussian:var=1,mean=inf":                 "mean must be a finite number",
		"gaussian:var=1,real=maybe":               "true or false",
		"gaussian:var=1,mean=1i,real=true":        "real prior cannot have",
		"bernoulli-gaussian:rho=0,var=1":          "above 0 and at most 1, not 0",
		"bernoulli-gaussian:rho=1.01,var=1":       "above 0 and at most 1, not 1.01",
	} {
		prior, err := denoisers.Parse(spec)
		assert.ErrorContains(t, err, want, spec)
		assert.Nil(t, prior, spec)
	}
}

func TestRegisterRefusesWhatCouldNotBeUsed(t *testing.T) {
	build := func(args *denoisers.Args) (denoisers.Prior, error) {
		return denoisers.Gaussian{Var: args.Float("undeclared")}, nil
	}
	r := denoisers.Builtin()
	assert.ErrorContains(t, r.Register(denoisers.Family{Name: "gaussian", New: build}), "already")
	assert.ErrorContains(t, r.Register(denoisers.Family{Name: "a:b", New: build}), "lower-case")
	assert.ErrorContains(t, r.Register(denoisers.Family{Name: "a", Params: []denoisers.Param{{Name: "K"}}, New: build}), `"K"`)
	assert.ErrorContains(t, r.Register(denoisers.Family{Name: "a"}), "no New")

	require.NoError(t, r.Register(denoisers.Family{Name: "a", New: build}))
	_, err := r.Build(denoisers.Spec{Name: "a"})
	assert.ErrorContains(t, err, `"undeclared"`)
	assert.Len(t, denoisers.Builtin().Families(), len(r.Families())-1, "registries must not share state")

	own := denoisers.Family{Name: "student", New: func(*denoisers.Args) (denoisers.Prior, error) { return denoisers.PSK{Order: 2}, nil }}
	require.NoError(t, r.Register(own))
	prior, err := r.Build(denoisers.Spec{Name: "student"})
	require.NoError(t, err)
	assert.Equal(t, denoisers.PSK{Order: 2}, prior)
	assert.ErrorContains(t, r.Register(own), "already")
}

func FuzzParse(f *testing.F) {
	for _, spec := range specs {
		f.Add(spec)
	}
	f.Add("gaussian-mixture:parts=2,means=[1 2],rho=learn")
	f.Fuzz(func(t *testing.T, spec string) {
		if prior, err := denoisers.Parse(spec); err == nil {
			require.Equal(t, fmt.Sprint(prior), fmt.Sprint(parse(t, fmt.Sprint(prior))))
		}
	})
}
