package relay

import (
	"sync"

	"github.com/sipguard/sipguard/sipmsg"
)

// A share is on whose behalf work is done: one owner's part of one list.
type share struct{ owner, target sipmsg.Identity }

// A pool deals out a node's room for work so that silent recipients cannot take it from others.
// A list gets more only while it holds no more than would stay free, and an owner while it holds
// no more than twice that. So one list takes at most half, and each further one half of the rest.
type pool struct {
	size  int
	floor int // below which a list or an owner is not held back

	mu     sync.Mutex
	used   int
	lists  map[share]int
	owners map[sipmsg.Identity]int
}

func (p *pool) take(s share, n int) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	free := p.size - p.used - n
	if free < 0 || p.lists[s] > max(free, p.floor) || p.owners[s.owner] > max(2*free, p.floor) {
		return false
	}
	if p.lists == nil {
		p.lists, p.owners = map[share]int{}, map[sipmsg.Identity]int{}
	}
	p.used += n
	p.lists[s] += n
	p.owners[s.owner] += n
	return true
}

// release gives one place back.
func (p *pool) release(s share) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lists[s]--; p.lists[s] == 0 {
		delete(p.lists, s)
	}
	if p.owners[s.owner]--; p.owners[s.owner] == 0 {
		delete(p.owners, s.owner)
	}
	if p.used--; p.used == 0 {
		p.lists, p.owners = nil, nil // A map keeps its largest size, which an idle relay should not.
	}
}

func (p *pool) isFull() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.used == p.size
}
