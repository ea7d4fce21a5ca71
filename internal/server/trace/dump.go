package trace

import "strings"

// maxPacketText is more than the largest packet takes in any form. Past it, the caption was false.
const maxPacketText = 512 << 10

// A dump reads a sniffer's text packet by packet, so that a message that came in several is joined
// again before a finder sees it.
type dump struct {
	log       *finder
	network   network // for packets that are printed in hex
	following following
	flows     table[[2]string, *textFlow]
	dotted    bool // the payloads have two dots for CRLF

	open    bool
	caption caption
	at      Place
	lines   []string
	size    int
}

// A textFlow is a finder that waits for another packet.
type textFlow struct {
	finder
	partial string // the line that the last packet left open
}

func (f *textFlow) size() int {
	if f.draft == nil {
		return len(f.partial)
	}
	return len(f.partial) + f.draft.size + 16*(len(f.draft.head)+len(f.draft.body))
}

func (f *textFlow) flush() { f.finish() }

// take reports whether the line belongs to a packet.
func (d *dump) take(line string) bool {
	c, ok := parseCaption(line)
	if !ok && (!d.open || d.size >= d.caption.length) {
		d.following.note(line)
		c, ok = d.following.caption(line)
	}
	// With -v, tcpdump gives the time on a line of its own.
	if ok || d.size > maxPacketText || strings.Contains(line, "IP (tos 0x") || d.caption.length > 0 && strings.HasPrefix(line, "=========") {
		d.endPacket()
	}
	if !ok {
		if d.open {
			d.lines, d.size = append(d.lines, line), d.size+len(line)+len("\r\n")
		}
		return d.open
	}
	d.log.finish()
	d.log.used, d.log.start = true, ""
	d.log.clock.noteFront(line[:len(line)-len(c.payload)])
	d.open, d.caption, d.at = true, c, Place{Line: d.log.at.Line, Source: c.from, Destination: c.to}
	d.at.Time, d.at.LocalTime = d.log.clock.read()
	return true
}

func (d *dump) flush() {
	d.endPacket()
	d.flows.flush()
	d.network.flush()
}

func (d *dump) endPacket() {
	if !d.open {
		return
	}
	if packet := hexIn(d.lines); len(packet) > 0 {
		d.network.at = d.at
		d.network.frame(linkOf(packet), packet)
	} else if text := d.payload(); text != "" {
		d.feed(text)
	}
	d.open, d.caption, d.lines, d.size = false, caption{}, d.lines[:0], 0
}

// payload returns the packet's text without what the tool added.
func (d *dump) payload() string {
	c, lines := d.caption, d.lines
	if c.wraps {
		return d.ngrepPayload()
	}
	// tcpdump prints SIP indented if it is verbose, and then the whole packet if it is asked to.
	decoded := 0
	for c.headers > 0 && decoded < len(lines) && (lines[decoded] == "" || lines[decoded][0] == '\t' || lines[decoded][0] == ' ') {
		decoded++
	}
	if decoded > 0 && (decoded == len(lines) || lines[decoded][0] != 'E' && lines[decoded][0]>>4 != 6) {
		return strings.Replace(strings.Join(lines[:decoded], "\n")+"\n", " [|sip]\n", "", 1)
	}
	text := strings.Join(lines[decoded:], "\n")
	if c.stream || c.fragment {
		return text[min(c.headers, len(text)):]
	}
	return text
}

// ngrepPayload first drops the line that stands between packets: empty, or a "#" for each one seen.
func (d *dump) ngrepPayload() string {
	lines := d.lines
	if last := len(lines) - 1; last >= 0 && strings.Trim(lines[last], "# ") == "" {
		lines = lines[:last]
	}
	if text := ngrepHex(lines); text != "" {
		return text
	}
	joined := d.caption.payload + strings.NewReplacer("\n  ", "", "\n", "").Replace("\n"+strings.Join(lines, "\n"))
	if findStart(joined) == 0 {
		runsOn := len(lines) == 1 || len(lines) > 1 && strings.HasPrefix(lines[0], "  ") && !strings.HasSuffix(lines[0], version+".")
		d.dotted = d.caption.payload != "" || runsOn && strings.Contains(joined, "..")
	}
	if !d.dotted {
		return strings.Join(lines, "\n")
	}
	if d.caption.payload == "" && len(lines) > 0 && strings.HasPrefix(lines[0], "  ") {
		joined = strings.TrimRight(joined, " ") // the padding, and with it any space that ended the payload
	}
	return undot(joined)
}

func (d *dump) feed(text string) {
	key := [2]string{d.caption.from, d.caption.to}
	if !d.caption.stream {
		key = [2]string{} // A later fragment has no ports, and follows the first at once.
	}
	f, waits := d.flows.get(key)
	first, _, _ := strings.Cut(text, "\n")
	switch {
	case !waits:
		f = &textFlow{finder: finder{out: d.log.out, clock: &clock{now: d.log.clock.now}, used: true}}
	case !d.caption.stream && !d.caption.fragment, d.caption.stream && f.partial == "" && findStart(first) == 0:
		f.finish()
		f.partial, f.start = "", ""
	case d.dotted && f.draft != nil && f.draft.inBody:
		f.draft.slack++
	}
	f.at = d.at
	lines := strings.Split(f.partial+text, "\n")
	for _, line := range lines[:len(lines)-1] {
		f.take(line)
	}
	f.partial = lines[len(lines)-1]
	if m := f.draft; m == nil && !d.caption.stream || m != nil && m.inBody && m.withCRLF()+len(f.partial) >= m.length || len(f.partial) > maxMessage {
		f.take(f.partial)
		f.finish()
		f.partial = ""
	}
	if f.draft == nil && f.start == "" && f.partial == "" {
		d.flows.remove(key)
	} else {
		d.flows.put(key, f)
	}
}
