package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/framework/stateevo"
)

func init() { commands = append(commands, thresholdCommand) }

func thresholdCommand() *cobra.Command {
	var f modelFlags
	cmd := &cobra.Command{
		Use:     "threshold --prior SPEC",
		Short:   "Find how many exact measurements for each unknown recover x",
		Example: "  ampctl threshold --prior bernoulli-gaussian:rho=0.1,var=1\n  ampctl threshold --prior qam:order=16",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.check(cmd, "prior"); err != nil {
				return err
			}
			return withModels(cmd, []string{f.prior}, []string{"likelihood"}, func(p []namedPrior, l []namedLikelihood) error {
				f.model.Prior, f.model.Likelihood = p[0].prior, l[0].likelihood
				alpha, err := withBar(cmd, "noise levels", func(ctx context.Context) (float64, error) { return stateevo.Threshold(ctx, f.model) })
				if err != nil {
					return err
				}
				return show(cmd, f.json, map[string]any{"method": f.method, "alpha": alpha},
					fmt.Sprintf("alpha = %.5g: with more noiseless measurements for each unknown than this, %s recovers a large x exactly\n", alpha, f.method))
			})
		},
	}
	f.add(cmd)
	cmd.Flags().String("likelihood", "gaussian", "`SPEC`: only gaussian has a threshold; for any other, use predict")
	return cmd
}
