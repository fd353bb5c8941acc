// Command ampctl recovers a signal x from measurements y = Ax + w.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/config"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/app/ulimit"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/base/version"
	"github.com/cbamp/cbamp/plugins"
	"github.com/cbamp/cbamp/validation/sweep"
)

// commands is added to by the file of each command.
var commands []func() *cobra.Command

// launcherVariable is how the Python package's launcher finds out that it has started itself.
const launcherVariable = "AMPCTL_TRIED"

func main() {
	delayFirstCollection()
	_ = os.Unsetenv(launcherVariable) // the name is valid
	status, err := ulimit.Run(func() int { return supervise(os.Args[1:]) })
	if err != nil {
		fmt.Fprintln(os.Stderr, "ampctl:", err)
		status = exit.StatusBadInput
	}
	os.Exit(status)
}

func newRoot(stdout, stderr io.Writer) *cobra.Command {
	root := rootOf(commands, stdout, stderr)
	addCompletion(root)
	return root
}

var versionName = sync.OnceValue(version.String)

func rootOf(commands []func() *cobra.Command, stdout, stderr io.Writer) *cobra.Command {
	root := &cobra.Command{
		Use:   "ampctl",
		Short: "Recover a signal x from y = Ax + w by approximate message passing",
		Long: `Recover a signal x from y = Ax + w by approximate message passing.

Exit status: 0 done; 1 it ran, but is not to be trusted; 2 bad usage or input.`,
		Example:       "  ampctl demo\n  ampctl solve -A data.mat:A -y data.mat:y -o x.mat",
		Version:       versionName(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, command := range commands {
		root.AddCommand(command())
	}
	addRegistryFlags(root.PersistentFlags())
	root.PersistentFlags().Bool(frontEndFlag, false, "for a program that runs ampctl: write JSON events to standard error, and stop when standard input ends")
	root.SetFlagErrorFunc(explainFlag)
	root.SetOut(stdout)
	root.SetErr(stderr)
	acceptCounts(root)
	return root
}

// acceptCounts lets every integer flag of a command, and of those below it, take 1e3.
func acceptCounts(cmd *cobra.Command) {
	config.AcceptCounts(cmd.Flags())
	config.AcceptCounts(cmd.PersistentFlags())
	for _, child := range cmd.Commands() {
		acceptCounts(child)
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	return execute(ctx, newRoot(stdout, stderr), args, stderr)
}

func execute(ctx context.Context, root *cobra.Command, args []string, stderr io.Writer) int {
	root.SetArgs(spellStdin(args))
	rememberLine(root, args)
	err := root.ExecuteContext(ctx)
	switch {
	case err == nil:
		return 0
	case exit.Status(err) == exit.StatusInterrupted:
		say(stderr, "error", "ampctl:", err.Error())
		return exit.StatusInterrupted
	case errors.Is(err, context.Canceled):
		say(stderr, "error", "ampctl:", "interrupted; nothing was written")
		return exit.StatusInterrupted
	}
	say(stderr, "error", "ampctl:", strings.TrimSpace(err.Error()))
	if errors.Is(err, plugins.ErrFailed) || errors.Is(err, stateevo.ErrPrior) || errors.Is(err, stateevo.ErrLikelihood) || errors.Is(err, sweep.ErrPrior) {
		return exit.StatusUntrusted
	}
	return exit.Status(err)
}

func explainFlag(cmd *cobra.Command, err error) error {
	if unknown := (*pflag.NotExistError)(nil); errors.As(err, &unknown) && unknown.GetSpecifiedShortnames() == "" {
		var names []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
		return fmt.Errorf("%w; the nearest is --%s. See %s --help", err, suggest.Nearest(unknown.GetSpecifiedName(), names), cmd.CommandPath())
	}
	return fmt.Errorf("%w. See %s --help", err, cmd.CommandPath())
}
