package sipgocall

import (
	"cmp"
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

	// absent stands for a payload type that was not agreed on.
	absent = -1
)

// A proposal is one media section of the caller's session description.
type proposal struct {
	name  sdp.MediaName
	terms terms
	fits  bool
}

// terms are what both sides have agreed on for one stream.
type terms struct {
	peer     netip.AddrPort
	encoding string // PCMU, PCMA or t140
	payload  int    // the encoding's payload type
	extra    int    // telephone-event for audio, red for text
	rate     int    // characters a second, for text

	peerSends, peerReceives bool
}

// parseDescription reads an offer or an answer.
func parseDescription(body []byte) ([]proposal, error) {
	if len(body) > maxSDPBytes {
		return nil, fmt.Errorf("sipgocall: SDP %w: %d bytes, limit %d", sipmsg.ErrTooLarge, len(body), maxSDPBytes)
	}
	text, names, err := essentials(string(body))
	if err != nil {
		return nil, err
	}
	var description sdp.SessionDescription
	if err := description.UnmarshalString(text); err != nil {
		return nil, fmt.Errorf("sipgocall: %w SDP: %.96q", sipmsg.ErrMalformed, err)
	}
	if len(description.MediaDescriptions) != len(names) {
		return nil, fmt.Errorf("sipgocall: %w SDP: an m= line inside another line", sipmsg.ErrMalformed)
	}
	proposals := make([]proposal, len(names))
	for i, media := range description.MediaDescriptions {
		proposals[i].name = names[i]
		proposals[i].terms, proposals[i].fits = readTerms(&description, media, names[i])
	}
	return proposals, nil
}

// essentials keeps the lines that matter here, in the order that pion insists on. pion also refuses
// a whole description for one medium that it does not know, such as a gateway's T.38 fax, so it
// sees a stand-in for each m= line, and the real ones are returned beside it.
func essentials(body string) (text string, names []sdp.MediaName, err error) {
	var out, connection, attributes strings.Builder
	head, timing := "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\n", "t=0 0\r\n"
	flush := func() {
		out.WriteString(head + connection.String() + timing + attributes.String())
		connection.Reset()
		attributes.Reset()
		head, timing = "m=audio 0 RTP/AVP 0\r\n", ""
	}
	for line := range strings.Lines(body) {
		switch key, value, _ := strings.Cut(strings.TrimSpace(line), "="); key {
		case "c":
			connection.Reset()
			connection.WriteString("c=" + value + "\r\n")
		case "a":
			attributes.WriteString("a=" + value + "\r\n")
		case "m":
			name, err := parseMediaName(value)
			if err != nil {
				return "", nil, err
			}
			if names = append(names, name); len(names) > maxSDPStreams {
				return "", nil, fmt.Errorf("sipgocall: SDP %w: over %d streams", sipmsg.ErrTooLarge, maxSDPStreams)
			}
			flush()
		}
	}
	flush()
	return out.String(), names, nil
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

func readTerms(session *sdp.SessionDescription, media *sdp.MediaDescription, name sdp.MediaName) (t terms, fits bool) {
	connection := cmp.Or(media.ConnectionInformation, session.ConnectionInformation)
	if name.Port.Value == 0 || !slices.Equal(name.Protos, []string{"RTP", "AVP"}) || connection == nil || connection.Address == nil {
		return terms{}, false
	}
	// A host name is not looked up: it would be a stranger who chose the query.
	addr, err := netip.ParseAddr(connection.Address.Address)
	if addr = addr.Unmap().WithZone(""); err != nil || addr.IsMulticast() {
		return terms{}, false
	}
	t.peer = netip.AddrPortFrom(addr, uint16(name.Port.Value))
	t.peerSends, t.peerReceives = direction(slices.Concat(session.Attributes, media.Attributes))
	t.peerReceives = t.peerReceives && !addr.IsUnspecified() // the old way to hold a call

	formats := readFormats(media, name)
	switch name.Media {
	case kindAudio:
		t.payload, t.encoding = formats.first("PCMU/8000", "PCMA/8000")
		t.extra, _ = formats.first("telephone-event/8000")
	case kindText:
		t.payload, t.encoding = formats.first("t140/1000")
		t.extra, _ = formats.first("red/1000")
		t.rate = characterRate(media, t.payload)
	}
	return t, t.encoding != ""
}

// direction obeys the last attribute, so that a stream's own overrides the session's.
func direction(attributes []sdp.Attribute) (sends, receives bool) {
	for _, attribute := range slices.Backward(attributes) {
		if d, err := sdp.NewDirection(attribute.Key); err == nil {
			return d == sdp.DirectionSendRecv || d == sdp.DirectionSendOnly, d == sdp.DirectionSendRecv || d == sdp.DirectionRecvOnly
		}
	}
	return true, true
}

// formats are a stream's payload types, the caller's favourite first.
type formats []format

type format struct {
	payload int
	name    string // encoding/rate
}

func readFormats(media *sdp.MediaDescription, name sdp.MediaName) formats {
	names := map[string]string{"0": "PCMU/8000", "8": "PCMA/8000"}
	for _, attribute := range media.Attributes {
		if fields := strings.Fields(attribute.Value); attribute.Key == "rtpmap" && len(fields) == 2 {
			names[fields[0]] = strings.TrimSuffix(fields[1], "/1")
		}
	}
	var all formats
	for _, number := range name.Formats {
		if payload, err := strconv.ParseUint(number, 10, 7); err == nil {
			all = append(all, format{int(payload), names[number]})
		}
	}
	return all
}

func (all formats) first(names ...string) (payload int, encoding string) {
	for _, f := range all {
		for _, name := range names {
			if strings.EqualFold(f.name, name) {
				encoding, _, _ = strings.Cut(name, "/")
				return f.payload, encoding
			}
		}
	}
	return absent, ""
}

// characterRate returns how fast the caller takes text (RFC 4103, Section 6).
func characterRate(media *sdp.MediaDescription, payload int) int {
	for _, attribute := range media.Attributes {
		if params, ok := strings.CutPrefix(attribute.Value, strconv.Itoa(payload)+" "); ok && attribute.Key == "fmtp" {
			for param := range strings.SplitSeq(params, ";") {
				value, ok := strings.CutPrefix(strings.TrimSpace(param), "cps=")
				if rate, err := strconv.ParseUint(value, 10, 16); ok && err == nil && rate > 0 {
					return int(rate)
				}
			}
		}
	}
	return 30
}
