package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// closingTime is how long the last messages may take once the proxy is closing.
const closingTime = 500 * time.Millisecond

// A Proxy forwards requests and their responses. It is safe for concurrent use.
type Proxy struct {
	config  Config
	filter  sipmsg.Filter
	sockets *sipnode.Sockets
	udp     *datagram.Socket
	gate    *intake.Gate
	secrets [][]byte // for IDs: the first makes them

	life    context.Context
	end     context.CancelFunc
	working sync.WaitGroup

	// The gate's lock guards the rest.
	self         self
	next         []*hop
	outbound     []*hop
	hops         map[hopKey]*hop // the others that requests have named
	streams      streams
	transactions map[intake.ID]*transaction
	pending      int // those of them that have had no final response
	errands      map[errandKey]*errand
	dialogs      dialogs
	keeper       keeper
	stats        Stats
	response     *sipmsg.RawResponse // the memory for the next one
	buf          []byte
}

// Stats are what a [Proxy] has counted, and how it stands now.
type Stats struct {
	intake.Stats
	NotAdmitted, Failovers, UDPFallbacks uint64
	DialogFileErrors                     uint64
	Pending, Dialogs                     int

	// Up says for each of Config.Next whether it answers.
	Up []bool
}

// New returns a proxy on sockets, whose new requests filter judges. Call [Proxy.Serve] next.
func New(sockets *sipnode.Sockets, filter sipmsg.Filter, config Config) (_ *Proxy, err error) {
	config.Resolver = cmp.Or(config.Resolver, net.DefaultResolver)
	config.Keys = cmp.Or(config.Keys, seal.NewKeyring())
	p := &Proxy{
		config: config, filter: filter, sockets: sockets, udp: datagram.New(sockets.Packets), secrets: config.Keys.Secrets("proxy branch"),
		hops: map[hopKey]*hop{}, transactions: map[intake.ID]*transaction{}, errands: map[errandKey]*errand{},
		response: new(sipmsg.RawResponse),
		streams:  streams{byKey: map[streamKey]*stream{}, aliases: map[netip.AddrPort]*stream{}},
		dialogs:  dialogs{seed: maphash.MakeSeed(), epoch: newEpoch(), live: map[dialogKey]entry{}, idle: map[dialogKey]entry{}},
	}
	p.life, p.end = context.WithCancel(context.Background())
	p.gate, err = intake.New((*host)(p), intake.Config{
		Secret: p.secrets[0], Rate: config.Rate, MaxPending: config.MaxPending, Emergency: config.Emergency, Flush: p.udp.Flush, Logger: config.Logger,
		Busy: func() bool { return len(p.transactions)+len(p.errands) > 0 }, Now: config.Now,
	})
	if err != nil {
		return nil, fmt.Errorf("proxy: %w", err)
	}
	if p.self, err = newSelf(config.Host, sockets); err != nil {
		return nil, err
	}
	if p.next, err = p.ownHops(config.Next, config.NextByVia); err != nil {
		return nil, fmt.Errorf("proxy: the next hop: %w", err)
	}
	// A carrier's Via earns it no way out, so it may be believed.
	if p.outbound, err = p.ownHops(config.Outbound, true); err != nil {
		return nil, fmt.Errorf("proxy: the outbound hop: %w", err)
	}
	if config.DialogFile != "" {
		p.restoreDialogs()
	}
	if config.Local != nil {
		config.Local.proxy.Store(p)
	}
	return p, nil
}

// Serve runs the proxy until ctx ends, and then closes its sockets.
func (p *Proxy) Serve(ctx context.Context) error {
	p.udp.Dedicate()
	p.working.Go(func() { p.gate.Run(p.life, p.tick) })
	p.working.Go(func() { p.accept(p.sockets.Stream, sipmsg.TCP) })
	if p.sockets.Secure != nil {
		p.working.Go(func() { p.accept(p.sockets.Secure, sipmsg.TLS) })
	}
	if p.config.DialogFile != "" {
		p.working.Go(p.writeNotes)
	}
	closeSockets := sync.OnceFunc(func() { _, _ = p.udp.Close(), p.sockets.Close() }) // which ends the reading
	defer context.AfterFunc(ctx, closeSockets)()
	err := p.udp.Serve(p.receiveDatagram, func() { p.locked(p.gate.Close) })
	closeSockets() // it waits for a closing that is under way, so that the ports are free on return
	p.locked(func() { p.streams.closed = true })
	p.end() // which closes the connections
	p.working.Wait()
	p.gate.Wait()
	if errors.Is(err, net.ErrClosed) && ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("SIP over UDP stopped: %w", err)
}

// Close cancels the calls that are still ringing, and answers them and all new requests with 503.
// Calls in progress go on until Serve's context ends. The error is always nil.
func (p *Proxy) Close() error {
	var cancelled []*transaction
	p.locked(func() {
		p.gate.Close()
		for _, t := range p.transactions {
			if t.Initial && !t.concluded && t.verdict == nil {
				t.giveUp(intake.Unavailable())
				cancelled = append(cancelled, t)
			}
		}
	})
	for deadline := time.Now().Add(closingTime); len(cancelled) > 0 && time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		p.locked(func() {
			for len(cancelled) > 0 && cancelled[0].forgotten {
				cancelled = cancelled[1:]
			}
		})
	}
	return nil
}

// Stats returns the present figures.
func (p *Proxy) Stats() (s Stats) {
	p.gate.Lock()
	defer p.gate.Unlock()
	s = p.stats
	s.Stats, s.Pending, s.Dialogs = p.gate.Stats, p.gate.Pending(), len(p.dialogs.live)
	for _, h := range p.next {
		s.Up = append(s.Up, !h.down)
	}
	return s
}

// locked is for every goroutine but the UDP socket's reader, which flushes when it runs out of work.
func (p *Proxy) locked(work func()) {
	defer p.udp.Flush()
	p.gate.Lock()
	defer p.gate.Unlock()
	work()
}

func (p *Proxy) tick(now time.Duration) {
	for _, t := range p.transactions {
		t.tick(now)
	}
	p.repeatErrands(now)
	p.watchHops(now)
	p.dialogs.age(now)
}

// host is the proxy as its gate sees it.
type host Proxy

func (h *host) Send(wire []byte, to intake.Flow)                { (*Proxy)(h).send(wire, to) }
func (h *host) Admit(r *intake.Request, verdict sipmsg.Verdict) { (*Proxy)(h).admit(r, verdict) }
func (h *host) Pending() int                                    { return h.pending }

// send never waits, and keeps no hold of wire.
func (p *Proxy) send(wire []byte, to intake.Flow) {
	switch to.Transport {
	case sipmsg.UDP:
		p.udp.Send(wire, to.Addr)
	case loopback:
		if local := p.config.Local; local != nil && !local.Put(wire, to.Addr) {
			p.gate.Logger.Warn("the user agent reads too slowly, and a message is lost")
		}
	default:
		p.streamTo(to).queue(wire)
	}
}
