package sipguard

import (
	"errors"
	"slices"
	"sync"

	"github.com/sipguard/sipguard/sipmsg"
)

var errReadOnly = errors.New("sipguard: analytics cannot edit the request")

// A loan is a read-only view of a request that can be taken back. A late analytics function would
// otherwise read the message while the stack is editing it.
type loan struct {
	method, uri string
	origin      sipmsg.Origin

	mu      sync.Mutex
	message sipmsg.Message // nil once recalled
}

func lend(req sipmsg.Request) *loan {
	return &loan{method: req.Method(), uri: req.RequestURI(), origin: req.Origin(), message: req}
}

func (l *loan) recall() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.message = nil
}

func (l *loan) Values(name string) []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.message == nil {
		return nil
	}
	return slices.Clone(l.message.Values(name))
}

func (l *loan) Body() []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.message == nil {
		return nil
	}
	return slices.Clone(l.message.Body())
}

func (l *loan) Method() string        { return l.method }
func (l *loan) RequestURI() string    { return l.uri }
func (l *loan) Origin() sipmsg.Origin { return l.origin }

func (*loan) AddHeader(_, _ string) error     { return errReadOnly }
func (*loan) PrependHeader(_, _ string) error { return errReadOnly }
func (*loan) SetRequestURI(string) error      { return errReadOnly }
func (*loan) RemoveHeader(string)             {}
