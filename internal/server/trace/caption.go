package trace

import (
	"regexp"
	"strconv"
	"strings"
)

// A caption is the line with which a sniffer announces a packet.
type caption struct {
	from, to string

	// stream is set for TCP, and fragment for all but the first fragment. Only these continue a message.
	stream, fragment bool

	headers int  // how many characters of the packet's own headers are printed before its payload
	wraps   bool // the tool may print CRLF as two dots, and wrap what comes of that
	length  int  // of the payload, where nothing else marks its end
	payload string
}

var (
	tcpdumpCaption = regexp.MustCompile(`^(?: *\d.* |(?:\S+ +(?:In|Out) +)?IP6? |    )(\S+) > (\S+):( .*|$)`)
	ngrepCaption   = regexp.MustCompile(`^([UT?])(?:\(\d+\))? (?:[-+\d/:.]+ )*?(\S+) -> (\S+)( \[[A-Z]*\])?( \+?\d+@\d+:\d+| \+\d+)?(?: #\d+)? ?(.*)`)
)

func parseCaption(line string) (caption, bool) {
	if strings.Contains(line, " -> ") {
		if m := ngrepCaption.FindStringSubmatch(line); m != nil {
			later := strings.Contains(m[5], "@") && !strings.Contains(m[5], "@0:")
			return caption{from: m[2], to: m[3], stream: m[1] == "T", fragment: later, wraps: true, payload: m[6]}, true
		}
	}
	if !strings.Contains(line, " > ") {
		return caption{}, false
	}
	m := tcpdumpCaption.FindStringSubmatch(line)
	if m == nil {
		return caption{}, false
	}
	const ipv4, ipv6, udp, tcp, timestamps = 20, 40, 8, 20, 12
	c := caption{from: m[1], to: m[2], stream: strings.HasPrefix(m[3], " Flags ["), headers: ipv4}
	if strings.Contains(c.from, ":") || strings.Contains(line, "IP6 ") {
		c.headers = ipv6
	}
	switch rest := m[3]; {
	case c.stream && strings.Contains(rest, "TS val"):
		c.headers += tcp + timestamps
	case c.stream:
		c.headers += tcp
	case strings.HasPrefix(rest, " frag ("):
		c.fragment, c.headers = strings.HasSuffix(rest, ")") && !strings.Contains(rest, " > "), c.headers+8
	case rest == " ip-proto-17", rest == " udp":
		c.fragment = true
	default:
		c.from, c.to, c.headers = withColon(c.from), withColon(c.to), c.headers+udp
	}
	if c.stream {
		c.from, c.to = withColon(c.from), withColon(c.to)
	}
	return c, true
}

// withColon respells tcpdump's "192.0.2.1.5060".
func withColon(address string) string {
	if i := strings.LastIndexByte(address, '.'); i >= 0 {
		return address[:i] + ":" + address[i+1:]
	}
	return address
}

// A following is Wireshark's view of one stream, where a packet's caption is its length, and is
// indented for the second node.
type following struct {
	nodes    [2]string
	isStream bool
}

func (f *following) note(line string) {
	if kind, ok := strings.CutPrefix(line, "Follow: "); ok {
		*f = following{isStream: !strings.HasPrefix(kind, "udp")}
	}
	for i, label := range []string{"Node 0: ", "Node 1: "} {
		if node, ok := strings.CutPrefix(line, label); ok {
			f.nodes[i] = strings.TrimSpace(node)
		}
	}
}

func (f *following) caption(line string) (caption, bool) {
	number := strings.TrimSpace(line)
	if f.nodes[1] == "" || number == "" || digitRun(number) < len(number) {
		return caption{}, false
	}
	c := caption{from: f.nodes[0], to: f.nodes[1], stream: f.isStream}
	if c.length, _ = strconv.Atoi(number); !isDigit(line[0]) {
		c.from, c.to = c.to, c.from
	}
	return c, true
}
