package sipgocall

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/rtp"

	"github.com/sipguard/sipguard/sipmsg"
)

// A relay carries a conversation's audio for an SRTP caller who would not take the callee's key
// (RFC 4568, Section 7.1.4). Each party keeps a stream with us, under a key of ours.
type relay struct {
	caller, callee end
	index          int // of the audio among the streams
}

// An end is one party's stream.
type end struct {
	*stream
	sender
	advertised netip.AddrPort
}

// keepsFirstKey reports whether a caller is known to ignore a new key.
func keepsFirstKey(invite sipmsg.Request) bool {
	var major, minor int
	_, err := fmt.Sscanf(strings.Join(invite.Values("User-Agent"), ""), "baresip v%d.%d", &major, &minor)
	return err == nil && (major < 3 || major == 3 && minor < 12)
}

// openRelay prepares the stream towards a next hop, if the call needs one.
func (v *conversation) openRelay(c *call, hop netip.Addr) error {
	audio := c.session.stream(kindAudio)
	if audio == nil || audio.ownKey().IsZero() || !v.bridge.config.RelaySRTP && !keepsFirstKey(c.request) {
		return nil
	}
	conn, control, err := c.session.ports.listenFor(hop, c.session.bind)
	if err != nil {
		return err
	}
	if v.relay != nil {
		v.relay.callee.close() // towards the hop before
	}
	local, pbx := addrPort(conn.LocalAddr()), sipmsg.Networks{netip.PrefixFrom(hop, hop.BitLen())}
	v.relay = &relay{
		index:  audio.agreed().index,
		caller: end{audio, c.session.sender, c.session.advertised(audio)},
		callee: end{
			newStream(conn, control, sipmsg.SampleRate, nil), sender{source: hop, trunks: pbx, believed: func() bool { return true }},
			netip.AddrPortFrom(publicFor(local.Addr(), v.agent.publicAddrFor(hop)), local.Port()),
		},
	}
	return v.relay.callee.agree(choice{terms: terms{key: audio.ownKey()}}) // which gives it a key of the caller's suite
}

// translate returns one party's description as the other should get it.
func (v *conversation) translate(from *dialog, description []byte) []byte {
	r := v.relay
	if r == nil || description == nil {
		return description
	}
	source, sink := r.callee, r.caller
	if from == v.caller {
		source, sink = sink, source
	}
	// A stream that is turned off, or made a fax, goes on as it is.
	proposals, _ := parseDescription(description)
	if r.index >= len(proposals) || proposals[r.index].terms.key.IsZero() || source.agree(source.place(r.index, proposals[r.index].terms)) != nil {
		return description
	}
	return sink.standIn(description, r.index)
}

// standIn puts our address and key in the place of those of one stream.
func (e end) standIn(description []byte, index int) []byte {
	var out []string
	section := -1
	for _, line := range lines(description) {
		if strings.HasPrefix(line, "m=") {
			if section++; section == index {
				fields := strings.Fields(line)
				fields[1] = strconv.Itoa(int(e.advertised.Port()))
				out = append(out, strings.Join(fields, " "), "c="+connection(e.advertised.Addr()).String())
				continue
			}
		}
		name, _, _ := strings.Cut(line, ":")
		switch {
		case section != index:
		case name == "a=crypto" && !slices.Contains(out, "a=crypto:"+e.ownKey().Attribute()):
			line = "a=crypto:" + e.ownKey().Attribute()
		case strings.HasPrefix(line, "c="), slices.Contains([]string{"a=crypto", "a=rtcp", "a=rtcp-mux", "a=ssrc", "a=candidate"}, name):
			continue
		}
		out = append(out, line)
	}
	return joinLines(out)
}

func (r *relay) start() {
	r.caller.forwardTo(r.callee.stream)
	r.callee.forwardTo(r.caller.stream)
	r.callee.startReports()
}

// forwardTo sends on what the stream receives. The packets are numbered anew and carry on from the
// sink's own, so its peer sees one source throughout, and no index is used twice under a key.
func (s *stream) forwardTo(sink *stream) {
	var source, offset uint32
	started := false
	s.mu.Lock()
	defer s.mu.Unlock()
	s.receive = func(packet *rtp.Packet, _ choice) {
		sink.sending.Lock()
		defer sink.sending.Unlock()
		if sink.header.Marker = packet.Marker; !started || packet.SSRC != source {
			sink.resume()
			started, source, offset = true, packet.SSRC, sink.header.Timestamp-packet.Timestamp
		}
		sink.header.Timestamp = packet.Timestamp + offset
		_ = sink.write(int(packet.PayloadType), packet.Payload) // a packet that cannot leave is one more lost
	}
}
