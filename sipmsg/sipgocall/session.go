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
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/dtmf"
)

// A session is a call's media: at most one stream each of audio, text and video, and the offers
// and answers that set them up (RFC 3264).
type session struct {
	sender
	ports        portRange
	bind, public netip.Addr
	keys         *dtmf.Keypad

	// ready gets a value when the caller's preconditions are met. It is nil unless it requires them.
	ready chan struct{}

	takesVideo atomic.Bool

	// confirmed is set by the PRACK or the ACK. No media leaves before it.
	confirmed atomic.Bool

	mu            sync.Mutex
	streams       map[string]*stream // by kind
	id, version   uint64
	local, remote []byte // the description last written, and the caller's
	offered       bool   // local is our first offer, and awaits its answer
	closed        bool
}

// answer applies the caller's offer and returns our answer. If nothing fits, nothing changes.
func (s *session) answer(offer []byte) ([]byte, error) {
	proposals, chosen, err := s.choose(offer)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for kind, c := range chosen {
		if _, err := s.open(kind, c.peer.Addr()); err != nil {
			return nil, err
		}
	}
	if err := s.apply(offer, chosen); err != nil {
		return nil, err
	}
	sections, awaited := make([]*sdp.MediaDescription, len(proposals)), false
	for i, p := range proposals {
		sections[i] = declined(p.name)
		if c, ok := chosen[p.name.Media]; ok && c.index == i {
			stream := s.streams[p.name.Media]
			sections[i] = accepted(p.name.Media, s.advertised(stream), c.terms, stream.ownKey())
			if s.ready != nil {
				c.reservation.addTo(sections[i])
				awaited = awaited || c.reservation.awaited
			}
		}
	}
	if s.ready != nil && !awaited && len(s.ready) == 0 {
		s.ready <- struct{}{}
	}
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

// callersDescription returns the caller's last one that was no hold. A phone holds the call while
// it tries a REFER, and a callee who was offered that would stay mute.
func (s *session) callersDescription() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.remote
}

// takeAnswer applies the caller's answer to our offer.
func (s *session) takeAnswer(answer []byte) error {
	_, chosen, err := s.choose(answer)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	err = s.apply(answer, chosen)
	s.offered = false
	return err
}

// choose picks the first stream of each kind that fits, preferring one that the caller receives.
func (s *session) choose(description []byte) ([]proposal, map[string]choice, error) {
	proposals, err := parseDescription(description)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", sipmsg.ErrNoMedia, err)
	}
	chosen, speaks := make(map[string]choice), false
	for i, p := range proposals {
		earlier, ok := chosen[p.name.Media]
		if p.fits && (p.name.Media != kindVideo || s.takesVideo.Load()) && (!ok || p.terms.peerReceives && !earlier.peerReceives) {
			chosen[p.name.Media] = s.place(i, p.terms)
			speaks = speaks || p.name.Media != kindVideo
		}
	}
	if !speaks {
		return nil, nil, fmt.Errorf("%w: no PCMU, PCMA or T.140 over RTP, or over SRTP with SDES keys", sipmsg.ErrNoMedia)
	}
	return proposals, chosen, nil
}

func (s *session) apply(description []byte, chosen map[string]choice) error {
	for kind, stream := range s.streams {
		c := chosen[kind]
		// The caller sends with the numbers in our description, whatever its own has.
		if s.offered && kind == kindAudio {
			c.inExtra = offeredEvents
		} else if s.offered {
			c.inPayload, c.inExtra = offeredText, offeredRed
		}
		if err := stream.agree(c); err != nil {
			return err
		}
	}
	if audio, ok := chosen[kindAudio]; s.remote == nil || !ok || audio.peerReceives {
		s.remote = description
	}
	return nil
}

func (s *session) open(kind string, peer netip.Addr) (*stream, error) {
	if s.closed {
		return nil, sipmsg.ErrCallEnded
	}
	if existing := s.streams[kind]; existing != nil {
		return existing, nil
	}
	conn, control, err := s.ports.listenFor(peer, s.bind)
	if err != nil {
		return nil, err
	}
	switch kind {
	case kindAudio:
		s.streams[kind] = newStream(conn, control, sipmsg.SampleRate, (&audioReader{keys: s.keys}).receive)
	case kindText:
		s.streams[kind] = newStream(conn, control, 1000, (&textReader{keys: s.keys}).receive)
	case kindVideo:
		s.streams[kind] = newStream(conn, control, 90000, nil)
	}
	return s.streams[kind], nil
}

// confirm lets media and its reports leave.
func (s *session) confirm() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.confirmed.Store(true)
	for _, stream := range s.streams {
		stream.startReports()
	}
}

func (s *session) advertised(stream *stream) netip.AddrPort {
	local := addrPort(stream.conn.LocalAddr())
	return netip.AddrPortFrom(publicFor(local.Addr(), s.public), local.Port())
}

func (s *session) write(sections []*sdp.MediaDescription) (description []byte, err error) {
	s.id = cmp.Or(s.id, uint64(rand.Int32()))
	s.version++
	s.local, err = describe(s.id, s.version, sections)
	return s.local, err
}

// media says what the caller receives at present.
func (s *session) media() (sipmsg.Media, error) {
	media := sipmsg.Media{Audio: s.receives(kindAudio), Text: s.receives(kindText)}
	if !media.Audio && !media.Text {
		return media, fmt.Errorf("%w: the caller only sends", sipmsg.ErrNoMedia)
	}
	return media, nil
}

func (s *session) receives(kind string) bool {
	stream := s.stream(kind)
	return stream != nil && stream.agreed().peerReceives
}

func (s *session) stream(kind string) *stream {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.streams[kind]
}

// release gives up a stream, which close then leaves open.
func (s *session) release(kind string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.streams, kind)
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
