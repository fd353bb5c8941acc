package plugins

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
)

var _ runner.Runner = (*process)(nil)

// process runs a plugin for go-plugin, which is shown nothing of its output but a
// handshake that has been vetted.
type process struct {
	program program
	channel *channel
	output  *output
	env     []string
	folder  string // only this user can enter it

	cmd      *exec.Cmd
	startErr error
	refusal  error // of the handshake

	ended chan struct{} // closed when the process is gone and its output is read
	state *os.ProcessState

	mu     sync.Mutex
	group  *processGroup // nil unless it runs
	detach func()        // nil unless it was attached to
	killed bool
}

func newProcess(program program, channel *channel) *process {
	return &process{program: program, channel: channel, output: newOutput(), ended: make(chan struct{})}
}

func (p *process) Start(context.Context) error {
	if p.program.server != nil {
		p.startErr = p.attach()
		return p.startErr
	}
	started := make(chan error)
	go func() {
		// Linux signals a child when the thread that started it ends, so this one must last.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(p.ended)
		err := p.launch()
		if started <- err; err == nil {
			_ = p.cmd.Wait() // the state says more
			p.state = p.cmd.ProcessState
			p.kill() // what it left behind
		}
	}()
	p.startErr = <-started
	return p.startErr
}

func (p *process) launch() error {
	cmd, err := p.program.command(p.folder)
	if err != nil {
		return err
	}
	cmd.Env = slices.Concat(p.env, p.channel.env(), []string{"PYTHONIOENCODING=utf-8"})
	cmd.Stdout, cmd.Stderr = p.output, p.output
	cmd.WaitDelay = exitGrace // a child of the plugin may hold the pipe open

	p.mu.Lock()
	defer p.mu.Unlock()
	if p.killed {
		return errClosed
	}
	if p.group, err = startOnProcessGroup(cmd, p.folder); err != nil {
		return p.program.explain(err)
	}
	p.cmd = cmd
	return nil
}

func (p *process) kill() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.detach != nil {
		p.detach()
	}
	if p.killed = true; p.group != nil {
		p.group.pull()
		_ = p.cmd.Process.Kill() // in case it left its group
		p.group = nil
	}
}

func (p *process) endsWithin(wait time.Duration) bool {
	select {
	case <-p.ended:
		return true
	case <-time.After(wait):
		return false
	}
}

func (p *process) removeFolder() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.folder != "" {
		_ = os.RemoveAll(p.folder) // a temporary folder that stays does no harm
	}
}

func (p *process) Stdout() io.ReadCloser {
	reader, writer := io.Pipe()
	go func() {
		defer func() { _ = writer.Close() }()
		select {
		case g := <-p.output.announcement:
			p.pass(g, writer)
		case <-p.ended:
			if len(p.output.announcement) > 0 {
				p.pass(<-p.output.announcement, writer)
			}
		}
	}()
	return reader
}

func (p *process) pass(g announcement, w io.Writer) {
	switch {
	case g.core != strconv.Itoa(goplugin.CoreProtocolVersion):
		p.refusal = fmt.Errorf("it speaks version %s of go-plugin's core protocol, and this program speaks version %d", g.core, goplugin.CoreProtocolVersion)
	case g.version != strconv.Itoa(protocolVersion):
		p.refusal = fmt.Errorf("it speaks protocol version %s, and this program speaks version %d; build both from one release of cbamp", g.version, protocolVersion)
	case g.protocol != "grpc":
		p.refusal = errors.New("it speaks net/rpc, not gRPC")
	default:
		p.refusal = p.channel.admit(g.network, g.address, p.folder)
	}
	if p.refusal == nil {
		fmt.Fprintln(w, strings.Join([]string{g.core, g.version, g.network, g.address, g.protocol}, "|"))
	}
}

func (p *process) Stderr() io.ReadCloser { return io.NopCloser(strings.NewReader("")) }

func (p *process) Wait(context.Context) error {
	<-p.ended
	return nil
}

func (p *process) Kill(context.Context) error {
	p.kill()
	return nil
}

func (p *process) ID() string {
	if p.detach != nil {
		return "attached"
	}
	if p.cmd == nil {
		return ""
	}
	return strconv.Itoa(p.cmd.Process.Pid)
}

func (p *process) Name() string                    { return p.program.path }
func (p *process) Diagnose(context.Context) string { return "" }

func (p *process) PluginToHost(network, address string) (string, string, error) {
	return network, address, p.channel.admit(network, address, p.folder)
}

func (p *process) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}
