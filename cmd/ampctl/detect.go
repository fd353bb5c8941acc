package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/detect"
	"github.com/cbamp/cbamp/internal/app/detection"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

type detectFlags struct {
	detection.Settings
	reading readFlags
	json    bool
}

func init() { commands = append(commands, detectCommand) }

func detectCommand() *cobra.Command {
	var f detectFlags
	cmd := &cobra.Command{
		Use:   "detect -H FILE -y FILE --order Q --noise VAR -o FILE",
		Short: "Detect the QAM symbols of a stack of small MIMO problems, with bit LLRs",
		Long: `Detect the QAM symbols of a stack of small MIMO problems y = Hx + w, with bit LLRs.

H is …×M×N, or M×N for all, and y is …×M. The output holds llr (…×N×bits), symbols
and indices (…×N). An LLR is log P(1)/P(0). Symbols have unit power and the labels of
3GPP TS 38.211, and an index is its bits, the first the most significant.`,
		Example: `  ampctl detect -H link.npz:H -y link.npz:y --order 16 --noise 0.01 -o soft.npz
  ampctl detect -H H.npy -y y.npy --order 64 --noise noise.npy --prior-llr decoded.npy -o extrinsic.npy`,
		Args: needArgs(0, "detect takes its files by flags, as in ampctl detect -H H.npy -y y.npy --order 16 --noise 0.01 -o soft.npz"),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.Channel, "matrix", "H", "", "`FILE` with the channels H, as path or path:variable")
	flags.StringVarP(&f.Received, "measurements", "y", "", "`FILE` with the received vectors y")
	flags.IntVar(&f.Order, "order", 0, "`Q` points: 4, 16, 64, 256 or 1024")
	flags.StringVar(&f.Noise, "noise", "", "the variance `VAR` at each antenna, or a FILE with one for each vector, or with a covariance")
	flags.StringVar(&f.Covariance, "noise-covariance", "", "instead, `FILE` with the noise's covariance: M×M, or one for each vector")
	flags.StringVar(&f.PriorLLR, "prior-llr", "", "`FILE` with a decoder's LLRs; those written are then extrinsic")
	flags.IntVar(&f.Branches, "branches", detect.DefaultBranches, "run EP at most `B` more times for a vector; 0 is plain EP")
	flags.IntVar(&f.Threads, "threads", 0, "use at most `N` threads (default: one for each core)")
	flags.StringVarP(&f.Output, "output", "o", "", "`FILE` for llr, symbols and indices (.npz, .mat), or for llr alone (.npy)")
	flags.BoolVar(&f.json, "json", false, "print one JSON object instead of the summary")
	f.reading.add(flags)
	return cmd
}

func (f *detectFlags) run(cmd *cobra.Command) error {
	if err := cmp.Or(requireFlags(cmd, "matrix", "measurements", "order", "output"), f.reading.check()); err != nil {
		return err
	}
	f.Text = f.reading.table
	var files []atomicfile.File
	summary, err := withBar(cmd, "vectors", func(ctx context.Context) (summary *detection.Summary, err error) {
		summary, files, err = detection.Run(ctx, f.Settings)
		return summary, err
	})
	if err != nil {
		return err
	}
	if err := writeOutputs(cmd, files); err != nil {
		return err
	}
	return cmp.Or(show(cmd, f.json, summary, summary.Text()), summary.Failure())
}
