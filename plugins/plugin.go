// Package plugins runs priors, likelihoods and operators that live in other programs.
//
// A program becomes a plugin by calling [Serve], [ServeLikelihoods], [ServeBoth] or [ServeOperators]; a
// Python script, by calling serve in the module cbamp. A host calls [Start] and registers
// [Plugin.Families] and [Plugin.Likelihoods], whose members then work like any other.
// Other languages implement proto/prior.proto.
//
// A plugin runs with all the rights of its host. This package guards against its
// mistakes, and is no sandbox.
package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"runtime"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// DefaultTimeout is what a zero [Config.Timeout] stands for.
const DefaultTimeout = time.Minute

// exitGrace is how long a plugin has to exit by itself before it is killed.
const exitGrace = 250 * time.Millisecond

// ErrFailed is wrapped by the error of a plugin that died, froze, broke the
// protocol, or whose prior or likelihood failed or returned an impossible value. It is
// not wrapped when the fault lies with the path, the hash, a parameter or the data.
var ErrFailed = errors.New("failed")

var errClosed = errors.New("it has been closed")

// Config names a plugin.
type Config struct {
	// Path is an executable file, or a Python script that ends in .py. It is never
	// looked up on PATH. A script runs under $AMPCTL_PYTHON, or else python3.
	Path string

	// SHA256, if set, is the hash in hexadecimal that the file must have.
	SHA256 string

	// Timeout limits each call; 0 means DefaultTimeout. A plugin that overruns it
	// is killed. Starting may take as long, or 5 seconds if that is more.
	Timeout time.Duration

	// Output, if set, is given each line that the plugin prints, from another
	// goroutine. The last lines are in the error of a failure in any case.
	Output io.Writer

	// Server, if set, takes the place of running Path, which is then only a name.
	Server Server

	// Handler, if set, does the same with no connection at all.
	Handler Handler
}

// Plugin is a running plugin. It and what it serves may be used by many goroutines at once.
type Plugin struct {
	name        string
	timeout     time.Duration
	process     *process
	client      *goplugin.Client
	rpc         pb.PriorsClient
	description *pb.Description

	denoise, learn, logZ, sample streams
	measuring                    likelihoodClient
	operating                    operatorClient

	// life ends when the plugin can serve no more. Its cause is the error of all later calls.
	life context.Context
	end  context.CancelCauseFunc
}

// Start runs a plugin until it is closed or ctx ends. Once ctx has ended, calls on
// its priors, even those under way, return an error that wraps ctx's.
func Start(ctx context.Context, config Config) (*Plugin, error) {
	return start(ctx, config, runtime.GOOS == "windows", 5*time.Second)
}

func start(ctx context.Context, config Config, overTLS bool, leastPatience time.Duration) (*Plugin, error) {
	p := &Plugin{name: config.Path, timeout: cmp.Or(config.Timeout, DefaultTimeout)}
	if p.timeout < 0 {
		return nil, p.named(fmt.Errorf("the timeout must be positive, not %v", p.timeout))
	}
	program, err := findProgram(config)
	if err != nil {
		return nil, p.named(err)
	}
	var channel *channel
	if config.Handler == nil {
		if channel, err = newChannel(overTLS); err != nil {
			return nil, p.named(err)
		}
	}
	p.process = newProcess(program, channel)
	p.life, p.end = context.WithCancelCause(context.WithoutCancel(ctx))
	unlink := context.AfterFunc(ctx, func() { p.abort(p.named(ctx.Err())) })
	context.AfterFunc(p.life, func() { unlink() })

	if config.Handler != nil {
		close(p.process.ended) // there is none to wait for
		err = p.describe(&handled{handler: config.Handler, life: p.life})
	} else {
		err = p.connect(channel, max(p.timeout, leastPatience))
	}
	if err != nil {
		p.process.kill()
		p.Close()
		return nil, err
	}
	if config.Output != nil {
		p.process.output.forward(config.Output)
	}
	return p, nil
}

func (p *Plugin) connect(channel *channel, patience time.Duration) error {
	p.client = goplugin.NewClient(&goplugin.ClientConfig{
		HandshakeConfig:  handshake,
		Plugins:          goplugin.PluginSet{serviceName: &service{}},
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		RunnerFunc: func(_ hclog.Logger, template *exec.Cmd, folder string) (runner.Runner, error) {
			p.process.mu.Lock()
			defer p.process.mu.Unlock()
			p.process.env, p.process.folder = template.Env, folder
			return p.process, nil
		},
		UnixSocketConfig: &goplugin.UnixSocketConfig{TempDir: channel.parent},
		TLSConfig:        channel.tls,
		GRPCDialOptions:  dialOptions,
		StartTimeout:     max(patience, patience+time.Minute), // the deadline below comes first
		Logger:           hclog.New(&hclog.LoggerOptions{Level: hclog.Off, Output: io.Discard}),
		SyncStdout:       p.process.output,
		SyncStderr:       p.process.output,
	})
	stop := deadline(patience, func() {
		p.abort(p.failure("it did not start within %v; %s", patience, p.process.program.startHint()))
	})
	defer stop()

	protocol, err := p.client.Client()
	if err != nil {
		return p.explainStart(err)
	}
	raw, err := protocol.Dispense(serviceName)
	if err != nil {
		return p.explainStart(err)
	}
	return p.describe(raw.(*grpc.ClientConn))
}

func (p *Plugin) describe(connection grpc.ClientConnInterface) (err error) {
	p.rpc = pb.NewPriorsClient(connection)
	p.measuring.connect(pb.NewLikelihoodsClient(connection))
	p.operating.connect(pb.NewOperatorsClient(connection))
	p.denoise.open, p.learn.open, p.logZ.open, p.sample.open = p.rpc.Denoise, p.rpc.Learn, p.rpc.LogZ, p.rpc.Sample
	if p.description, err = p.rpc.Describe(p.life, &pb.DescribeRequest{}); err != nil {
		return p.explain("Describe", err, required)
	}
	priors, likelihoods := p.Families(), p.Likelihoods()
	if len(priors)+len(likelihoods) == 0 {
		if operators, err := p.Operators(); err != nil || len(operators) > 0 {
			return err
		}
		return p.failure("it serves no prior and no likelihood, nor any operator")
	}
	if err := cmp.Or(register(new(denoisers.Registry).Register, priors, nil), register(new(likelihood.Registry).Register, likelihoods, nil)); err != nil {
		return p.failure("%v", err)
	}
	return nil
}

// abort kills the plugin. The first cause that is given is the one reported.
func (p *Plugin) abort(cause error) {
	p.end(cause)
	p.process.kill()
	p.process.removeFolder() // an interrupted host may never reach Close
}

// Close ends the plugin and the processes that it started, even if it is frozen.
func (p *Plugin) Close() {
	if p.end(p.named(errClosed)); p.client == nil {
		return
	}
	if p.process.program.server != nil {
		p.process.kill() // there is no exit to wait for
	}
	impatience := time.AfterFunc(exitGrace, p.process.kill)
	defer impatience.Stop()
	p.client.Kill()
	p.process.removeFolder()
}
