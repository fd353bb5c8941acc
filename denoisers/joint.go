package denoisers

import (
	"cmp"
	"errors"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ interface {
	Coupled
	PerEntry
	SignalSampler
} = Joint{}

// Joint is a [Coupled] prior for a batch whose signals share their support: a row of X is zero
// with probability 1 − Rho, and otherwise its entries are independent and CN(Mean, Var). The fields
// are those of [Entrywise], with a value for each row or one for all. Its SPEC name is "joint".
type Joint Entrywise

var jointFamily = Family{
	Name:    "joint",
	Summary: "coupled: the columns of a batch are zero in the same rows; a parameter written @FILE has a value for each row",
	Params: []Param{
		{Name: "rho", Summary: "the fraction of rows that are not zero", Default: learn},
		{Name: "mean", Summary: "the mean of the entries in those, real or complex, or learn", Default: "0"},
		{Name: "var", Summary: "their variance", Default: learn},
		realParam,
	},
	New: func(args *Args) (Prior, error) { return Joint(readEntrywise(args, true)), nil },
}

// Denoise implements [Prior] by returning [ErrCoupled].
func (j Joint) Denoise([]complex128, []float64, []complex128, []float64) error { return errCoupled(j) }

// Validate implements [Validator].
func (j Joint) Validate() error { return Entrywise(j).Validate() }

// Moments implements [Prior]. While a parameter is left out, the scale is left to the data.
func (j Joint) Moments() (mean complex128, variance float64) {
	if j.Validate() != nil {
		return 0, 0
	}
	return Entrywise(j).Moments()
}

// EntryMoments implements [PerEntry].
func (j Joint) EntryMoments(mean []complex128, variance []float64) error {
	rows := Entrywise(j)
	if err := rows.fits(len(mean), true); err != nil || j.Validate() != nil || rows.length() == 1 {
		return cmp.Or(err, errors.ErrUnsupported)
	}
	for i := range mean {
		mean[i], variance[i] = rows.moments(i)
	}
	return nil
}

// IsReal implements [RealValued].
func (j Joint) IsReal() bool { return j.Real }

// String returns the SPEC of j.
func (j Joint) String() string { return Entrywise(j).spec("joint") }

// SampleSignal implements [SignalSampler].
func (j Joint) SampleSignal(x []complex128, layout Layout, rng *rand.Rand) error {
	return Entrywise(j).sample(x, layout, num.Product(layout.Shape), rng)
}

// Start implements [Coupled].
func (j Joint) Start(layout Layout) (Denoiser, error) {
	rows, err := layout.size()
	if err = cmp.Or(err, impossible(j), Entrywise(j).fits(rows, false)); err != nil {
		return nil, err
	}
	return &jointRun{given: Entrywise(j), now: Entrywise(j), rows: rows, columns: layout.Batch}, nil
}

// impossible reports any fault of a prior's parameters but that some are left out.
func impossible(prior Prior) error {
	if v, ok := prior.(Validator); ok && !errors.Is(v.Validate(), ErrIncomplete) {
		return v.Validate()
	}
	return nil
}

type jointRun struct {
	given, now    Entrywise
	rows, columns int
	started       bool
}

func (j *jointRun) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	v := vectors{mean, variance, r, sigma}
	if err := v.fits(j.rows * j.columns); err != nil {
		return err
	}
	j.begin(v)
	j.now = j.given.improve(j.now, v, j.rows)
	return nil
}

// begin guesses what is left out, the first time that it is called.
func (j *jointRun) begin(v vectors) {
	if !j.started {
		j.now, j.started = j.given.guess(v.firstImpression(j.given.Real)), true
	}
}

func (j *jointRun) Activity(p []float64, r []complex128, sigma []float64) error {
	v := vectors{r, p, r, sigma}
	if err := v.fits(j.rows * j.columns); err != nil {
		return err
	}
	j.begin(v)
	for i := range j.rows {
		b := j.now.at(i)
		on, _ := b.active().slab().chances(b.Rho, v, i, j.rows)
		if b.Var == 0 && b.Mean == 0 {
			on = 0
		}
		for k := i; k < len(p); k += j.rows {
			p[k] = on
		}
	}
	return nil
}

func (j *jointRun) Learned() Prior { return Joint(j.now) }

// firstImpression estimates E|x|² and M/N from a run's first cavity, in which the second is the ratio of signal to noise.
// Each entry is weighted by its precision, so that one which is hardly measured hardly counts.
func (v vectors) firstImpression(onLine bool) (power, rate float64) {
	m := scaleMixture{onLine}
	var snr, precision float64
	for i, sigma := range v.sigma {
		snr, precision = snr+m.power(v.r[i])/(m.extent()*sigma), precision+1/(m.extent()*sigma)
	}
	n := float64(len(v.r))
	rate = max(snr/n-1, 0.01)
	return rate * n / precision, rate
}
