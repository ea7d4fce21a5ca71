package sipgocall

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	sdpType = "application/sdp"

	maxSDPBytes   = 16 << 10
	maxSDPStreams = 16

	kindAudio = "audio"
	kindText  = "text"
	kindVideo = "video"
)

// A proposal is one media section of a peer's session description.
type proposal struct {
	name  sdp.MediaName
	terms terms
	fits  bool
}

// A block is the lines that apply to one stream: the session's, and then its own.
type block struct {
	name       sdp.MediaName
	connection string
	attributes []sdp.Attribute
}

// parseDescription reads an offer or an answer. It looks only at the lines that matter here, in any
// order. pion's parser refuses a whole description for one stream that it does not know, such as a
// gateway's T.38 fax or a circuit (RFC 7195).
func parseDescription(body []byte) ([]proposal, error) {
	if len(body) > maxSDPBytes {
		return nil, fmt.Errorf("sipgocall: SDP %w: %d bytes, limit %d", sipmsg.ErrTooLarge, len(body), maxSDPBytes)
	}
	blocks := []block{{}}
	for _, line := range lines(body) {
		current := &blocks[len(blocks)-1]
		switch key, value, _ := strings.Cut(strings.TrimSpace(line), "="); key {
		case "c":
			current.connection = value
		case "a":
			name, value, _ := strings.Cut(value, ":")
			current.attributes = append(current.attributes, sdp.Attribute{Key: name, Value: value})
		case "m":
			name, err := parseMediaName(value)
			if err != nil {
				return nil, err
			}
			if len(blocks) > maxSDPStreams {
				return nil, fmt.Errorf("sipgocall: SDP %w: over %d streams", sipmsg.ErrTooLarge, maxSDPStreams)
			}
			blocks = append(blocks, block{name, blocks[0].connection, slices.Clip(blocks[0].attributes)})
		}
	}
	proposals := make([]proposal, len(blocks)-1)
	for i, b := range blocks[1:] {
		t := b.terms()
		proposals[i] = proposal{name: b.name, terms: t, fits: t.encoding != ""}
	}
	return proposals, nil
}

func parseMediaName(value string) (sdp.MediaName, error) {
	if fields := strings.Fields(value); len(fields) >= 4 {
		digits, _, _ := strings.Cut(fields[1], "/")
		port, err := strconv.ParseUint(digits, 10, 16)
		protos := strings.Split(fields[2], "/")
		// These are copied into the answer.
		echoed := slices.Concat(protos, []string{fields[0], fields[3]})
		if err == nil && !slices.ContainsFunc(echoed, func(s string) bool { return !sipmsg.IsToken(s) }) {
			return sdp.MediaName{Media: fields[0], Port: sdp.RangedPort{Value: int(port)}, Protos: protos, Formats: fields[3:]}, nil
		}
	}
	return sdp.MediaName{}, fmt.Errorf("sipgocall: %w SDP: m=%.64q", sipmsg.ErrMalformed, value)
}

// host returns the stream's address, which is the zero one for a host name. That is not looked up,
// since it would be a stranger who chose the query.
func (b block) host() (addr netip.Addr, ok bool) {
	fields := strings.Fields(b.connection)
	if len(fields) != 3 || !strings.EqualFold(fields[0], "IN") || strings.Contains(fields[2], "/") {
		return netip.Addr{}, false
	}
	addr, _ = netip.ParseAddr(strings.Trim(fields[2], "[]"))
	addr = addr.Unmap().WithZone("")
	return addr, !addr.IsMulticast()
}

// values returns those of the attributes with one name.
func (b block) values(name string) (all []string) {
	for _, attribute := range b.attributes {
		if attribute.Key == name {
			all = append(all, attribute.Value)
		}
	}
	return all
}

// parameter returns one of the fmtp parameters of a payload type.
func (b block) parameter(payload int, name string) string {
	for _, value := range b.values("fmtp") {
		if params, ok := strings.CutPrefix(value, strconv.Itoa(payload)+" "); ok {
			for param := range strings.SplitSeq(params, ";") {
				if key, value, _ := strings.Cut(strings.TrimSpace(param), "="); strings.EqualFold(key, name) {
					return value
				}
			}
		}
	}
	return ""
}

// direction obeys the last attribute, so that a stream's own overrides the session's.
func (b block) direction() (sends, receives bool) {
	for _, attribute := range slices.Backward(b.attributes) {
		if d, err := sdp.NewDirection(attribute.Key); err == nil {
			return d == sdp.DirectionSendRecv || d == sdp.DirectionSendOnly, d == sdp.DirectionSendRecv || d == sdp.DirectionRecvOnly
		}
	}
	return true, true
}

// findDescription returns a message's SDP, also from among other parts, or nil.
func findDescription(m sipmsg.Message) ([]byte, error) {
	part, found, err := sipmsg.FindPart(m, sdpType)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", sipmsg.ErrNoMedia, err)
	}
	if !found {
		return nil, nil
	}
	return part.Body, nil
}
