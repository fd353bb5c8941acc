package sweeps

import (
	"context"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/validation/sweep"
)

// Sweep is one of either kind, with the methods of [sweep.Sweep].
type Sweep struct {
	Run     func(ctx context.Context, dir string, o sweep.Options) (*Outcome, error)
	Missing func(ctx context.Context, dir string, shards int) ([]int, error)
}

// Sweep checks every cell of the file.
func (f File) Sweep(registry *denoisers.Registry) (Sweep, error) {
	if f.detection != nil {
		return detectionSweep(*f.detection)
	}
	s, err := sweep.New(f.Config, registry)
	return Sweep{Missing: s.Missing, Run: func(ctx context.Context, dir string, o sweep.Options) (*Outcome, error) {
		r, err := s.Run(ctx, dir, o)
		if err != nil {
			return nil, err
		}
		l := newLayout(r)
		if o.Shards == 0 && r.Missing == 0 {
			if l.detail, err = s.Detail(ctx, dir, r, append(l.varied, -1)[0], sweep.Options{Threads: o.Threads}); err != nil {
				return nil, err
			}
		}
		return &Outcome{r.Solved, r.Missing, r.Diagnostics, func() description { return describeRecovery(f.Config, l) }}, nil
	}}, err
}

func detectionSweep(config sweep.DetectionConfig) (Sweep, error) {
	s, err := sweep.NewDetection(config)
	return Sweep{Missing: s.Missing, Run: func(ctx context.Context, dir string, o sweep.Options) (*Outcome, error) {
		r, err := s.Run(ctx, dir, o)
		if err != nil {
			return nil, err
		}
		return &Outcome{r.Solved, r.Missing, r.Diagnostics, func() description { return describeDetection(config, r) }}, nil
	}}, err
}
