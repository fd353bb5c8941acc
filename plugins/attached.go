package plugins

import (
	"fmt"
	"sync"
)

// Server is a process that runs already and can serve as a plugin. Where this package
// would kill a plugin, it only hangs up on a Server.
type Server interface {
	// Listen is given the variables, as NAME=value, that tell a plugin where to listen.
	// It has the process serve there, and returns the handshake line.
	Listen(env []string) (handshake string, err error)
}

// attach stands in for starting a process.
func (p *process) attach() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.killed {
		return errClosed
	}
	p.detach = sync.OnceFunc(func() { close(p.ended) })
	env := append(p.channel.env(), "PLUGIN_UNIX_SOCKET_DIR="+p.folder)
	go func() {
		if handshake, err := p.program.server.Listen(env); err != nil {
			fmt.Fprintln(p.output, err)
			p.kill()
		} else {
			fmt.Fprintln(p.output, handshake)
		}
	}()
	return nil
}
