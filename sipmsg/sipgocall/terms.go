package sipgocall

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/sdes"
)

// absent stands for a payload type that was not agreed on.
const absent = -1

// terms are what a peer asks for one stream. They are zero if its packets cannot be exchanged with
// us, and lack only the encoding if none of its formats is ours.
type terms struct {
	peer        netip.AddrPort
	profile     string // such as RTP/AVP
	key         sdes.Key
	controlPort uint16 // for RTCP, if it is not the next one (RFC 3605)
	multiplexed bool   // RTCP shares the port (RFC 5761)

	encoding string // PCMU, PCMA, t140 or H264
	payload  int    // the encoding's payload type
	extra    int    // telephone-event for audio, red for text
	rate     int    // characters a second, for text
	params   string // for the answer's fmtp, for video

	peerSends, peerReceives bool
	reservation             reservation
}

func (b block) terms() (t terms) {
	addr, ok := b.host()
	t.profile = strings.ToUpper(strings.Join(b.name.Protos, "/"))
	switch t.profile {
	case "RTP/AVP", "RTP/AVPF":
		// Optional keys are not taken up. The callee may have none, and phones that have begun
		// to encrypt do not stop.
	case "RTP/SAVP", "RTP/SAVPF":
		t.key = b.key()
		ok = ok && !t.key.IsZero()
	default:
		ok = false
	}
	if !ok || b.name.Port.Value == 0 {
		return terms{}
	}
	t.peer = netip.AddrPortFrom(addr, uint16(b.name.Port.Value))
	t.peerSends, t.peerReceives = b.direction()
	t.peerReceives = t.peerReceives && !addr.IsUnspecified() // the old way to hold a call
	t.multiplexed, t.reservation = len(b.values("rtcp-mux")) > 0, b.reservation()
	for _, value := range b.values("rtcp") {
		digits, _, _ := strings.Cut(value, " ")
		if port, err := strconv.ParseUint(digits, 10, 16); err == nil {
			t.controlPort = uint16(port)
		}
	}
	b.chooseFormats(&t)
	return t
}

func (b block) key() sdes.Key {
	for _, value := range b.values("crypto") {
		if key, ok := sdes.Parse(value); ok {
			return key
		}
	}
	return sdes.Key{}
}

func (b block) chooseFormats(t *terms) {
	switch all := b.formats(); b.name.Media {
	case kindAudio:
		t.payload, t.encoding = all.first("PCMU/8000", "PCMA/8000")
		if t.extra, _ = all.first("telephone-event/8000"); t.extra == absent {
			t.extra = b.unnamedEvents(all)
		}
	case kindText:
		t.payload, t.encoding = all.first("t140/1000")
		t.extra, _ = all.first("red/1000")
		t.rate = 30 // RFC 4103, Section 6
		if rate, err := strconv.ParseUint(b.parameter(t.payload, "cps"), 10, 16); err == nil && rate > 0 {
			t.rate = int(rate)
		}
	case kindVideo:
		// Our packets suit every mode but the interleaved one (RFC 6184, Section 6).
		all = slices.DeleteFunc(all, func(f format) bool { return b.parameter(f.payload, "packetization-mode") == "2" })
		t.payload, t.encoding = all.first("H264/90000")
		t.extra, t.params = absent, b.videoParams(t.payload)
	}
}

// unnamedEvents finds the telephone-event of a device that gives it no rtpmap: a dynamic type whose
// fmtp lists events, else the customary one, else the only candidate.
func (b block) unnamedEvents(all formats) int {
	const firstDynamic = 96
	all = slices.DeleteFunc(all, func(f format) bool { return f.payload < firstDynamic || f.name != "" })
	for _, value := range b.values("fmtp") {
		for _, f := range all {
			if strings.HasPrefix(value, strconv.Itoa(f.payload)+" 0-") {
				return f.payload
			}
		}
	}
	switch {
	case slices.Contains(all, format{payload: offeredEvents}):
		return offeredEvents
	case len(all) == 1:
		return all[0].payload
	}
	return absent
}

// videoParams repeats the two parameters that an answer must not change (RFC 6184, Section 8.2.2).
func (b block) videoParams(payload int) string {
	mode, profile := "0", b.parameter(payload, "profile-level-id")
	if b.parameter(payload, "packetization-mode") == "1" {
		mode = "1"
	}
	if _, err := strconv.ParseUint(profile, 16, 24); err != nil || len(profile) != 6 {
		profile = "42000a"
	}
	return "profile-level-id=" + profile + ";packetization-mode=" + mode
}

// formats are a stream's payload types, the peer's favourite first.
type formats []format

type format struct {
	payload int
	name    string // encoding/rate
}

func (b block) formats() (all formats) {
	names := map[string]string{"0": "PCMU/8000", "8": "PCMA/8000"}
	for _, value := range b.values("rtpmap") {
		if fields := strings.Fields(value); len(fields) == 2 {
			names[fields[0]] = strings.TrimSuffix(fields[1], "/1")
		}
	}
	var seen [128]bool
	for _, number := range b.name.Formats {
		if payload, err := strconv.ParseUint(number, 10, 7); err == nil && !seen[payload] {
			all, seen[payload] = append(all, format{int(payload), names[number]}), true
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
