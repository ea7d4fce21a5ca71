package sipgocall

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/sdes"
)

// The payload types of our own offer.
const (
	offeredEvents = 101
	offeredText   = 98
	offeredRed    = 100
)

// ownOffer returns the sections for an INVITE that came with no offer.
func ownOffer(audioAt, textAt netip.AddrPort) []*sdp.MediaDescription {
	audio := section(kindAudio, audioAt, "RTP/AVP")
	addFormat(audio, 0, "PCMU/8000", "")
	addFormat(audio, 8, "PCMA/8000", "")
	addFormat(audio, offeredEvents, "telephone-event/8000", "0-15")
	text := terms{profile: "RTP/AVP", encoding: "t140", payload: offeredText, extra: offeredRed, peerSends: true, peerReceives: true}
	return []*sdp.MediaDescription{audio.WithValueAttribute("ptime", "20"), accepted(kindText, textAt, text, sdes.Key{})}
}

// accepted returns the section that agrees to a stream, with the caller's own payload types
// (RFC 3264, Section 6.1).
func accepted(kind string, local netip.AddrPort, t terms, own sdes.Key) *sdp.MediaDescription {
	media := section(kind, local, t.profile)
	switch kind {
	case kindAudio:
		addFormat(media, t.payload, t.encoding+"/8000", "")
		addFormat(media, t.extra, "telephone-event/8000", "0-15")
		media.WithValueAttribute("ptime", "20")
	case kindText:
		addFormat(media, t.extra, "red/1000", fmt.Sprintf("%d/%[1]d/%[1]d", t.payload))
		addFormat(media, t.payload, "t140/1000", "")
	case kindVideo:
		addFormat(media, t.payload, "H264/90000", t.params)
	}
	if !own.IsZero() {
		media.WithValueAttribute("crypto", own.Attribute())
	}
	if t.multiplexed {
		media.WithPropertyAttribute("rtcp-mux")
	}
	direction := sdp.DirectionInactive
	switch {
	case t.peerSends && t.peerReceives:
		direction = sdp.DirectionSendRecv
	case t.peerSends:
		direction = sdp.DirectionRecvOnly
	case t.peerReceives:
		direction = sdp.DirectionSendOnly
	}
	return media.WithPropertyAttribute(direction.String())
}

// declined keeps a stream's place in the answer, with port 0 (RFC 3264, Section 6).
func declined(name sdp.MediaName) *sdp.MediaDescription {
	return &sdp.MediaDescription{MediaName: sdp.MediaName{Media: name.Media, Protos: name.Protos, Formats: name.Formats[:1]}}
}

func section(kind string, local netip.AddrPort, profile string) *sdp.MediaDescription {
	return &sdp.MediaDescription{
		MediaName:             sdp.MediaName{Media: kind, Port: sdp.RangedPort{Value: int(local.Port())}, Protos: strings.Split(profile, "/")},
		ConnectionInformation: connection(local.Addr()),
	}
}

func addFormat(media *sdp.MediaDescription, payload int, name, params string) {
	if payload == absent {
		return
	}
	number := strconv.Itoa(payload)
	media.MediaName.Formats = append(media.MediaName.Formats, number)
	media.WithValueAttribute("rtpmap", number+" "+name)
	if params != "" {
		media.WithValueAttribute("fmtp", number+" "+params)
	}
}

func connection(addr netip.Addr) *sdp.ConnectionInformation {
	family := "IP6"
	if addr.Is4() {
		family = "IP4"
	}
	return &sdp.ConnectionInformation{NetworkType: "IN", AddressType: family, Address: &sdp.Address{Address: addr.WithZone("").String()}}
}

// describe writes a description. At least one section must be accepted: its address becomes the
// session's, where old gateways look for it.
func describe(id, version uint64, sections []*sdp.MediaDescription) ([]byte, error) {
	var shared *sdp.ConnectionInformation
	for _, media := range sections {
		if own := media.ConnectionInformation; own != nil && (shared == nil || own.Address.Address == shared.Address.Address) {
			shared, media.ConnectionInformation = own, nil
		}
	}
	description := sdp.SessionDescription{
		Origin: sdp.Origin{
			Username: "-", SessionID: id, SessionVersion: version,
			NetworkType: "IN", AddressType: shared.AddressType, UnicastAddress: shared.Address.Address,
		},
		SessionName:           "-",
		ConnectionInformation: shared,
		TimeDescriptions:      []sdp.TimeDescription{{}},
		MediaDescriptions:     sections,
	}
	return description.Marshal()
}
