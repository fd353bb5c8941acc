package plugins

import (
	"fmt"
	"sync"
)

// attach stands in for starting a process, where [Config.Attach] gives a server that runs already.
func (p *process) attach() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.killed {
		return errClosed
	}
	p.detach = sync.OnceFunc(func() { close(p.ended) })
	env := append(p.channel.env(), "PLUGIN_UNIX_SOCKET_DIR="+p.folder)
	go func() {
		if handshake, err := p.program.attach(env); err != nil {
			fmt.Fprintln(p.output, err)
			p.kill()
		} else {
			fmt.Fprintln(p.output, handshake)
		}
	}()
	return nil
}
