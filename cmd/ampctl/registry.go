package main

import (
	"crypto/rand"
	"fmt"
	"io"
	"maps"
	"os"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/config"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/app/sweeps"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/plugins"
)

// registryKeys are the TOML keys of the flags that addRegistryFlags adds.
var registryKeys = []config.Key{
	{Name: "plugins", Flag: "plugin", Path: true},
	{Name: "plugin_sha256", Flag: "plugin-sha256"},
	{Name: "plugin_timeout", Flag: "plugin-timeout"},
}

// addRegistryFlags adds the flags, common to all commands, that openRegistry reads.
func addRegistryFlags(flags *pflag.FlagSet) {
	flags.StringArray("plugin", nil, "run the program or .py script at `PATH`, and offer its priors, likelihoods and operators (can be repeated)")
	flags.StringArray("plugin-sha256", nil, "run a plugin only if its file has this `HASH`: one for each --plugin, in order, or \""+sweeps.Unpinned+"\"")
	flags.Duration("plugin-timeout", plugins.DefaultTimeout, "give up on a plugin that does not answer within `TIME`, such as 2s")
}

func pluginConfigs(flags *pflag.FlagSet) ([]plugins.Config, error) {
	list := func(name string) []string { return flags.Lookup(name).Value.(pflag.SliceValue).GetSlice() }
	paths, hashes := list("plugin"), list("plugin-sha256")
	timeout, err := flags.GetDuration("plugin-timeout")
	switch {
	case err != nil:
		return nil, err
	case timeout <= 0:
		return nil, fmt.Errorf("the plugin timeout must be positive, such as 2s, not %v", timeout)
	case len(hashes) > 0 && len(hashes) != len(paths):
		return nil, fmt.Errorf("give one --plugin-sha256 for each --plugin, in the same order, not %d for %d; %q leaves a plugin unchecked", len(hashes), len(paths), sweeps.Unpinned)
	}
	configs := make([]plugins.Config, len(paths))
	for i, path := range paths {
		configs[i] = plugins.Config{Path: path, Timeout: timeout}
		if len(hashes) == 0 || hashes[i] == sweeps.Unpinned {
			continue
		}
		// An empty hash, as from a shell variable that is not set, must not turn the check off.
		if configs[i].SHA256 = hashes[i]; hashes[i] == "" {
			return nil, fmt.Errorf("the SHA-256 of plugin %s is empty; give 64 hexadecimal digits, or %q", path, sweeps.Unpinned)
		}
	}
	return configs, nil
}

// priorRegistry has the priors and likelihoods that a SPEC can name. They work until release is called.
type priorRegistry struct {
	*denoisers.Registry
	likelihoods *likelihood.Registry
	servedBy    map[string]string // the plugin's path, by the key that sweep.Config.Fingerprints gives each family of a plugin
	configs     []plugins.Config
	release     func()
	parameters  *solve.Parameters
	running     []*plugins.Plugin
}

func openRegistry(cmd *cobra.Command) (*priorRegistry, error) {
	configs, err := pluginConfigs(cmd.Flags())
	registry := &priorRegistry{denoisers.Builtin(), likelihood.Builtin(), map[string]string{}, configs, func() {}, new(solve.Parameters), nil}
	registry.ReadArray = registry.parameters.Read
	if err != nil || len(configs) == 0 {
		return registry, err
	}
	switch cmd.ErrOrStderr().(type) {
	case *os.File, *progress:
	default:
		cmd.SetErr(&lockedWriter{w: cmd.ErrOrStderr()}) // plugins print from other goroutines
	}
	registry.release = func() {
		for _, plugin := range registry.running {
			plugin.Close()
		}
	}
	for _, c := range configs {
		c.Output = cmd.ErrOrStderr()
		if f := newProgress(c.Output).frontEnd; f != nil && c.Path == frontEndServer {
			c.Server = f
		} else if f != nil && c.Path == frontEndHandler {
			c.Path, c.Handler = frontEndServer, f
		}
		plugin, err := plugins.Start(cmd.Context(), c)
		if err == nil {
			registry.running = append(registry.running, plugin)
			err = registry.add(plugin, c.Path)
		}
		if err != nil {
			registry.release()
			return nil, err
		}
	}
	return registry, nil
}

func (r *priorRegistry) add(plugin *plugins.Plugin, path string) error {
	for _, family := range plugin.Families() {
		if err := r.Register(family); err != nil {
			return fmt.Errorf("plugin %s: %w; rename its prior, or name the plugin only once", path, err)
		}
		r.servedBy[family.Name] = path
	}
	for _, family := range plugin.Likelihoods() {
		if err := r.likelihoods.Register(family); err != nil {
			return fmt.Errorf("plugin %s: %w; rename its likelihood, or name the plugin only once", path, err)
		}
		r.servedBy["likelihood "+family.Name] = path
	}
	return nil
}

// operator builds the one that a SPEC names, and tests its adjoint.
func (r *priorRegistry) operator(text string) (linop.Operator, error) {
	var families []plugins.OperatorFamily
	for _, plugin := range r.running {
		own, err := plugin.Operators()
		if err != nil {
			return nil, err
		}
		families = append(families, own...)
	}
	return plugins.ParseOperator(text, families)
}

// fingerprints identifies the code of each plugin. Nothing shows whether the objects of a
// front end are those of an earlier run, so they are taken to differ.
func (r *priorRegistry) fingerprints() (map[string]string, error) {
	files, objects := maps.Clone(r.servedBy), map[string]string{}
	for key, path := range r.servedBy {
		if path == frontEndServer {
			objects[key] = "object:" + rand.Text()
			delete(files, key)
		}
	}
	hashes, err := sweeps.Fingerprints(files)
	maps.Copy(objects, hashes)
	return objects, err
}

type lockedWriter struct {
	mu sync.Mutex
	w  io.Writer
}

func (l *lockedWriter) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.w.Write(b)
}
