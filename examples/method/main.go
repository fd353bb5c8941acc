// Command method defines an estimator of its own, checks it, and compares it with CB-AMP in a sweep.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/validation/estimatorcheck"
	"github.com/cbamp/cbamp/validation/sweep"
)

func main() {
	if _, err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) ([]sweep.Cell, error) {
	if _, err := estimatorcheck.Run(ctx, scalar); err != nil {
		return nil, err
	}
	estimators := framework.Builtin()
	if err := estimators.Register("scalar", scalar); err != nil {
		return nil, err
	}
	s, err := sweep.New(sweep.Config{
		Estimators: estimators, Methods: []string{"scalar", "amp"}, Priors: []string{"bernoulli-gaussian:rho=0.1,var=1"},
		N: 200, Noise: 1e-4, Grid: map[string][]string{"alpha": {"0.4", "0.6"}}, Trials: 8,
	}, denoisers.Builtin())
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "sweep")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	result, err := s.Run(ctx, dir, sweep.Options{})
	if err != nil {
		return nil, err
	}
	for _, c := range result.Cells {
		fmt.Fprintf(out, "%-6s  α = %.1f  MSE %.2e, predicted %.2e\n", c.Method, c.Alpha, c.MSE.Value, c.PredictedMSE)
	}
	return result.Cells, nil
}
