package sipgocall

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/pion/sdp/v3"

	"github.com/sipguard/sipguard/sipmsg"
)

// A session is a call's media: at most one audio and one text stream, and the offers and answers
// that set them up (RFC 3264).
type session struct {
	ports        portRange
	bind, public netip.Addr
	source       netip.Addr  // of the INVITE
	believed     func() bool // whether the caller may name a media address other than source
	keys         *keypad

	// confirmed is set by the PRACK or the ACK. No media leaves before it.
	confirmed atomic.Bool

	mu          sync.Mutex
	streams     map[string]*stream // by kind
	id, version uint64
	local       []byte // the description last written
	offered     bool   // local is our first offer, and awaits its answer
	closed      bool
}

// answer applies the caller's offer and returns our answer. If nothing fits, nothing changes.
func (s *session) answer(offer []byte) ([]byte, error) {
	proposals, chosen, err := s.choose(offer)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	sections := make([]*sdp.MediaDescription, len(proposals))
	for i, p := range proposals {
		sections[i] = declined(p.name)
		if c, ok := chosen[p.name.Media]; ok && c.index == i {
			stream, err := s.open(p.name.Media, c.peer.Addr())
			if err != nil {
				return nil, err
			}
			sections[i] = accepted(p.name.Media, s.advertised(stream), c.terms)
		}
	}
	s.apply(chosen)
	return s.write(sections)
}

// offer returns our description, for an INVITE that has none.
func (s *session) offer() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.local != nil {
		return s.local, nil
	}
	audio, err := s.open(kindAudio, s.source)
	if err != nil {
		return nil, err
	}
	text, err := s.open(kindText, s.source)
	if err != nil {
		return nil, err
	}
	s.offered = true
	return s.write(ownOffer(s.advertised(audio), s.advertised(text)))
}

func (s *session) awaitsAnswer() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.offered
}

// takeAnswer applies the caller's answer to our offer.
func (s *session) takeAnswer(answer []byte) error {
	_, chosen, err := s.choose(answer)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.apply(chosen)
	s.offered = false
	return nil
}

// choose picks the first stream of each kind that fits, preferring one that the caller receives.
func (s *session) choose(description []byte) ([]proposal, map[string]choice, error) {
	proposals, err := parseDescription(description)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", sipmsg.ErrNoMedia, err)
	}
	chosen := make(map[string]choice)
	for i, p := range proposals {
		if earlier, ok := chosen[p.name.Media]; p.fits && (!ok || p.terms.peerReceives && !earlier.peerReceives) {
			chosen[p.name.Media] = s.place(i, p.terms)
		}
	}
	if len(chosen) == 0 {
		return nil, nil, fmt.Errorf("%w: no PCMU, PCMA or T.140 over RTP/AVP", sipmsg.ErrNoMedia)
	}
	return proposals, chosen, nil
}

// A choice is a stream that we take, and where its packets really go.
type choice struct {
	terms
	index int

	// redirected means that peer has the INVITE's source in place of the address in the SDP.
	redirected bool

	// The payload types that the caller sends.
	inPayload, inExtra int
}

// place keeps a stranger from aiming our media at someone else (RFC 8688, Section 6). The same
// rule reaches a phone behind NAT, whose SDP names its private address.
func (s *session) place(index int, t terms) choice {
	c := choice{terms: t, index: index, inPayload: t.payload, inExtra: t.extra}
	addr := t.peer.Addr()
	onlyLocal := addr.IsUnspecified() || addr.IsLinkLocalUnicast() || addr.IsLoopback() && !s.source.IsLoopback()
	if addr != s.source && (onlyLocal || !s.believed()) {
		c.peer, c.redirected = netip.AddrPortFrom(s.source, t.peer.Port()), true
	}
	return c
}

func (s *session) apply(chosen map[string]choice) {
	for kind, stream := range s.streams {
		c := chosen[kind]
		// The caller sends with the numbers in our description, whatever its own has.
		if s.offered && kind == kindAudio {
			c.inExtra = offeredEvents
		} else if s.offered {
			c.inPayload, c.inExtra = offeredText, offeredRed
		}
		stream.agree(c)
	}
}

func (s *session) open(kind string, peer netip.Addr) (*stream, error) {
	if s.closed {
		return nil, sipmsg.ErrCallEnded
	}
	if existing := s.streams[kind]; existing != nil {
		return existing, nil
	}
	addr, err := localAddrFor(peer, s.bind)
	if err != nil {
		return nil, err
	}
	conn, err := s.ports.listen(addr)
	if err != nil {
		return nil, err
	}
	receive := (&eventReader{keys: s.keys}).receive
	if kind == kindText {
		receive = (&textReader{keys: s.keys}).receive
	}
	s.streams[kind] = newStream(conn, receive)
	return s.streams[kind], nil
}

func (s *session) advertised(stream *stream) netip.AddrPort {
	local := addrPort(stream.conn.LocalAddr())
	return netip.AddrPortFrom(publicFor(local.Addr(), s.public), local.Port())
}

// publicFor returns the public address if there is one of local's family.
func publicFor(local, public netip.Addr) netip.Addr {
	if public.IsValid() && public.Is4() == local.Is4() {
		return public
	}
	return local
}

func (s *session) write(sections []*sdp.MediaDescription) (description []byte, err error) {
	s.id = cmp.Or(s.id, uint64(rand.Int32()))
	s.version++
	s.local, err = describe(s.id, s.version, sections)
	return s.local, err
}

// media says what the caller receives at present.
func (s *session) media() (sipmsg.Media, error) {
	receives := func(kind string) bool {
		stream := s.stream(kind)
		return stream != nil && stream.agreed().peerReceives
	}
	media := sipmsg.Media{Audio: receives(kindAudio), Text: receives(kindText)}
	if !media.Audio && !media.Text {
		return media, fmt.Errorf("%w: the caller only sends", sipmsg.ErrNoMedia)
	}
	return media, nil
}

func (s *session) stream(kind string) *stream {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.streams[kind]
}

// close frees the ports and waits for their readers.
func (s *session) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for _, stream := range s.streams {
		stream.close()
	}
}
