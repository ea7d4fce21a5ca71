package trace

import (
	"encoding/hex"
	"regexp"
	"strings"

	"github.com/gopacket/gopacket/layers"
)

// linkOf tells by where an EtherType and the start of IP stand whether a link's header was printed.
func linkOf(packet []byte) layers.LinkType {
	hasIP := func(typeAt, ipAt int) bool {
		return len(packet) > ipAt && (u16(packet[typeAt:]) == 0x0800 && packet[ipAt] == 0x45 || u16(packet[typeAt:]) == 0x86dd && packet[ipAt]>>4 == 6)
	}
	switch {
	case hasIP(12, 14):
		return layers.LinkTypeEthernet
	case hasIP(0, 20):
		return layers.LinkTypeLinuxSLL2
	case hasIP(14, 16):
		return layers.LinkTypeLinuxSLL
	case packet[0] == 0x45 || packet[0]>>4 == 6:
		return layers.LinkTypeRaw
	}
	return layers.LinkTypeEthernet // with a VLAN's tag, say
}

// hexIn returns the bytes of lines such as "0x0010:  7f00 0002  ....".
func hexIn(lines []string) (packet []byte) {
	for _, line := range lines {
		if offset, rest, ok := strings.Cut(strings.TrimLeft(line, " \t"), ":  "); ok && len(offset) == len("0x0000") && offset[:2] == "0x" {
			words, _, _ := strings.Cut(rest, "  ")
			packet = appendHex(packet, words)
		}
	}
	return packet
}

// ngrepRow is a row of ngrep -x: two groups of eight bytes.
var ngrepRow = regexp.MustCompile(`^  ((?:[0-9a-f]{2} ){1,8}(?:   (?:[0-9a-f]{2} ){1,8})?)   `)

// ngrepHex returns the text of a payload that ngrep has printed in hex, or "".
func ngrepHex(lines []string) string {
	var payload []byte
	for _, line := range lines {
		row := ngrepRow.FindStringSubmatch(line)
		if row == nil {
			break
		}
		payload = appendHex(payload, row[1])
	}
	return strings.ReplaceAll(string(payload), "\r\n", "\n")
}

// appendHex decodes as much as it can, so that a line that is cut gives its start.
func appendHex(dst []byte, spaced string) []byte {
	dst, _ = hex.AppendDecode(dst, []byte(strings.ReplaceAll(spaced, " ", "")))
	return dst
}

var (
	paneRow   = regexp.MustCompile(`^([0-9a-f]{4}) {2,3}((?:[0-9a-f]{2}(?: |$)){1,16})`)
	paneTitle = regexp.MustCompile(`^([A-Z].*) \(\d+ bytes?\):\s*$`)
)

// A pane reads Wireshark's packet bytes: rows such as "0010  05 dc 06 b0   ....".
type pane struct {
	network *network
	packet  []byte
	at      Place

	derived  bool // the rows are not a packet's, but what Wireshark has reassembled or decoded
	detailed bool // the text has the packet details too, which would give each message again
}

// take reports whether the line is a row.
func (p *pane) take(line string, at Place) bool {
	var row []string
	if len(line) > len("0000  ") && line[4] == ' ' && line[5] == ' ' {
		row = paneRow.FindStringSubmatch(line)
	}
	if row == nil || row[1] == "0000" {
		p.flush()
		p.at = Place{Line: at.Line}
	}
	switch {
	case row != nil && (row[1] == "0000" || len(p.packet) > 0):
		if len(p.packet) < maxPacketText {
			p.packet = appendHex(p.packet, row[2])
		}
		return true
	case strings.HasPrefix(line, "Frame ") && strings.Contains(line, " on wire "):
		p.detailed = true
	case strings.Contains(line, " bytes):"):
		title := paneTitle.FindStringSubmatch(line)
		p.derived = title != nil && title[1] != "Frame"
	}
	return false
}

func (p *pane) flush() {
	if len(p.packet) == 0 {
		return
	}
	if !p.derived && !p.detailed {
		p.network.at = p.at
		p.network.frame(linkOf(p.packet), p.packet)
	}
	p.packet, p.derived = nil, false
}
