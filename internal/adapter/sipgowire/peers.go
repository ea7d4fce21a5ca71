package sipgowire

import (
	"sync"
	"time"
)

const (
	noTCPFor = 10 * time.Minute
	maxPeers = 10_000
)

// peers remembers who has lately taken no connection, so that not every request waits to find out.
type peers struct {
	mu    sync.Mutex
	noTCP map[string]time.Time
}

func (p *peers) lacksTCP(peer string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Now().Before(p.noTCP[peer])
}

func (p *peers) noteNoTCP(peer string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.noTCP == nil || len(p.noTCP) >= maxPeers {
		p.noTCP = map[string]time.Time{}
	}
	p.noTCP[peer] = time.Now().Add(noTCPFor)
}

func (p *peers) forget(peer string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.noTCP, peer)
}
