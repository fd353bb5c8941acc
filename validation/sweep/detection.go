package sweep

import (
	"context"
	"fmt"
	"math"
	"math/bits"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/experiment/link"
	"github.com/cbamp/cbamp/internal/experiment/trials"
)

// blockVectors is how many vectors make a trial. It is part of the stored format.
const blockVectors = 250

// Detection is a sweep of error rates whose every cell has been checked. All
// methods meet the same vectors, as far as each goes.
type Detection struct {
	config DetectionConfig
	links  []link.Setting
}

// DetectionResult is the state of a detection sweep after a run.
type DetectionResult struct {
	Cells []DetectionCell // by method and grid, the SNR fastest; nil while any block is missing

	Solved  int // blocks of vectors, by this run
	Missing int // the most that other shards may have to do

	Origins     []string            // the program versions and kernels that ran the blocks
	Diagnostics []framework.Warning // about the stored blocks, and cells that have no rates
}

// DetectionCell is the outcome of one method at one point of the grid.
type DetectionCell struct {
	Method                   string
	Antennas, Streams, Order int
	Correlation, SNR         float64

	Vectors, SymbolErrors, BitErrors int

	// These are NaN, and the counts 0, where maximum likelihood is not feasible.
	SymbolErrorRate, BitErrorRate Estimate
}

// Link describes the cell, but for its method and SNR.
func (c DetectionCell) Link() string {
	text := fmt.Sprintf("%d×%d %d-QAM", c.Antennas, c.Streams, c.Order)
	if c.Correlation != 0 {
		text += fmt.Sprint(", correlation ", c.Correlation)
	}
	return text
}

// NewDetection checks a configuration.
func NewDetection(config DetectionConfig) (*Detection, error) {
	config, err := config.normal()
	if err != nil {
		return nil, err
	}
	d := &Detection{config, config.links()}
	for _, setting := range d.links {
		if err := checkLink(setting); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// blocks gathers a cell's, in any order, and keeps the fewest first ones that have enough errors.
// So its result does not depend on which later ones happen to have been run.
type blocks struct {
	method string
	link.Setting
	outcomes       []link.Outcome // zero where none is taken yet
	errors, enough float64        // among those
	needed         int
}

// weight lets a block that was given up end its cell.
func (b *blocks) weight(o link.Outcome) float64 {
	if o.GaveUp {
		return b.enough
	}
	return o.Symbols.Errors
}

func (b *blocks) take(index int, v []float64) {
	b.outcomes = append(b.outcomes, make([]link.Outcome, max(0, index+1-len(b.outcomes)))...)
	b.outcomes[index] = link.Outcome{Symbols: link.Count{Errors: v[0], Squares: v[1]}, Bits: link.Count{Errors: v[2], Squares: v[3]}, GaveUp: v[4] != 0}
	for b.errors += b.weight(b.outcomes[index]); b.errors >= b.enough; {
		b.needed = len(b.outcomes)
		without := b.errors - b.weight(b.outcomes[b.needed-1])
		if without < b.enough {
			return
		}
		b.errors, b.outcomes = without, b.outcomes[:b.needed-1]
	}
}

func (b *blocks) cell() DetectionCell {
	c := DetectionCell{Method: b.method, Antennas: b.Antennas, Streams: b.Streams, Order: b.Order, Correlation: b.Correlation, SNR: b.SNR}
	var symbols, wrongBits link.Count
	for _, o := range b.outcomes {
		if o.GaveUp {
			none := Estimate{math.NaN(), math.NaN(), math.NaN()}
			c.SymbolErrorRate, c.BitErrorRate = none, none
			return c
		}
		symbols.Add(o.Symbols)
		wrongBits.Add(o.Bits)
	}
	c.Vectors, c.SymbolErrors, c.BitErrors = b.needed*blockVectors, int(symbols.Errors), int(wrongBits.Errors)
	c.SymbolErrorRate.Value, c.SymbolErrorRate.Low, c.SymbolErrorRate.High = symbols.Rate(c.Vectors, b.Streams)
	c.BitErrorRate.Value, c.BitErrorRate.Low, c.BitErrorRate.High = wrongBits.Rate(c.Vectors, b.Streams*bits.TrailingZeros(uint(b.Order)))
	return c
}

func (d *Detection) series(b *blocks) trials.Series {
	source := trials.Key{
		"seed": fmt.Sprint(d.config.Seed), "m": fmt.Sprint(b.Antennas), "n": fmt.Sprint(b.Streams), "order": fmt.Sprint(b.Order),
		"correlation": number(b.Correlation), "snr_db": number(b.SNR),
	}
	key, label := source.With(trials.Key{"kind": detectionKind, "method": b.method}), source.String()
	if b.method == link.Branching {
		key["branches"] = fmt.Sprint(d.config.Branches)
	}
	compute := func(ctx context.Context, index int) ([]float64, error) {
		block := b.Draw(instance.Stream(d.config.Seed, fmt.Sprint(label, " ", index)), blockVectors)
		o, err := block.Detect(ctx, b.method, d.config.Branches)
		values := []float64{o.Symbols.Errors, o.Symbols.Squares, o.Bits.Errors, o.Bits.Squares, 0}
		if o.GaveUp {
			values[4] = 1
		}
		return values, err
	}
	return trials.Series{Key: key, Width: 5, Compute: compute, Take: b.take, Needed: func() int { return b.needed }}
}

func (d *Detection) plan() (*trials.Plan, []*blocks) {
	var batches []trials.Batch
	var cells []*blocks
	for _, method := range d.config.Methods {
		for _, setting := range d.links {
			b := &blocks{method: method, Setting: setting, enough: float64(d.config.Errors), needed: (d.config.Vectors-1)/blockVectors + 1}
			cells, batches = append(cells, b), append(batches, trials.Batch{Count: b.needed, Series: []trials.Series{d.series(b)}})
		}
	}
	return trials.NewPlan(batches), cells
}

func (d *Detection) claim() trials.Claim {
	return trials.Claim{
		Settings: map[string]string{"experiment": detectionKind, "seed": fmt.Sprint(d.config.Seed)},
		Unsaid:   map[string]string{"experiment": recoveryKind}, Config: d.config,
	}
}

// Run is as [Sweep.Run]. Only the seed must be that of earlier runs in the folder.
func (d *Detection) Run(ctx context.Context, dir string, o Options) (*DetectionResult, error) {
	for _, setting := range d.links {
		if err := fitsLink(setting, parallel.Threads(o.Threads)); err != nil {
			return nil, err
		}
	}
	plan, cells := d.plan()
	r, err := runPlan(ctx, dir, d.claim(), plan, o)
	if err != nil {
		return nil, err
	}
	result := &DetectionResult{Solved: r.Solved, Missing: r.Missing, Origins: r.Origins, Diagnostics: r.Diagnostics}
	if r.Missing > 0 {
		return result, nil
	}
	var infeasible []DetectionCell
	for _, b := range cells {
		c := b.cell()
		if result.Cells = append(result.Cells, c); c.Vectors == 0 {
			infeasible = append(infeasible, c)
		}
	}
	if infeasible != nil {
		result.Diagnostics = append(result.Diagnostics, framework.Warning{Code: "ml-infeasible", Message: fmt.Sprintf(
			"Maximum likelihood would take too long in %d of its cells, such as %s at %g dB, so those have no rates.", len(infeasible), infeasible[0].Link(), infeasible[0].SNR)})
	}
	return result, nil
}

// Missing is as [Sweep.Missing]. It counts every block that a cell may yet need.
func (d *Detection) Missing(ctx context.Context, dir string, shards int) ([]int, error) {
	plan, _ := d.plan()
	return countMissing(ctx, dir, d.claim(), plan, shards)
}
