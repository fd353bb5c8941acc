package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/compare"
	"github.com/cbamp/cbamp/internal/app/prediction"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

func init() { commands = append(commands, thresholdCommand) }

func thresholdCommand() *cobra.Command {
	var f modelFlags
	var truePrior string
	cmd := &cobra.Command{
		Use:     "threshold --prior SPEC",
		Short:   "Find how many exact measurements for each unknown recover x",
		Example: "  ampctl threshold --prior bernoulli-gaussian:rho=0.1,var=1\n  ampctl threshold --prior qam:order=16 --optimal\n  ampctl threshold --prior soft-threshold:rho=0.1,real=true",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.check(cmd, "prior"); err != nil {
				return err
			}
			specs := []string{f.prior}
			if cmd.Flags().Changed("true-prior") {
				specs = append(specs, truePrior)
			}
			return withModels(cmd, specs, []string{"likelihood"}, func(p []namedPrior, l []namedLikelihood) error {
				if err := f.read(cmd, &p[0]); err != nil {
					return err
				}
				f.model.Likelihood = l[0].likelihood
				if truth := p[len(p)-1]; truth.spec != p[0].spec {
					if !capability.IsHeuristic(p[0].prior) {
						return errors.New("only a denoiser such as soft-threshold has a threshold under another true prior; use predict --true-prior at each alpha instead")
					}
					f.model.Truth = &stateevo.Truth{Prior: truth.prior}
				}
				alpha, err := withBar(cmd, "noise levels", func(ctx context.Context) (float64, error) { return stateevo.Threshold(ctx, f.model) })
				if err != nil {
					return err
				}
				object := map[string]any{"method": f.method, "alpha": alpha}
				text := fmt.Sprintf("alpha = %.5g: with more noiseless measurements for each unknown than this, %s recovers a large x exactly\n", alpha, f.method) + prediction.Describe(f.model)
				if f.optimal {
					least, err := stateevo.OptimalThreshold(cmd.Context(), f.model)
					if err != nil {
						return err
					}
					least = min(least, alpha) // which rounding may reverse where they are equal
					object["optimal_alpha"], text = least, text+compare.ThresholdText(alpha, least)
				}
				return show(cmd, f.json, object, text)
			})
		},
	}
	f.add(cmd)
	cmd.Flags().StringVar(&truePrior, "true-prior", "", "`SPEC` of what x comes from, if --prior is soft-threshold")
	cmd.Flags().String("likelihood", "gaussian", "`SPEC`: only gaussian has a threshold; for any other, use predict")
	return cmd
}
