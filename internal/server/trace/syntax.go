package trace

import (
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

const version = "SIP/2.0"

// methods tell where a request line begins when letters stand right before it.
var methods = []string{"INVITE", "PRACK", "ACK", "BYE", "CANCEL", "OPTIONS", "REGISTER", "SUBSCRIBE", "NOTIFY", "PUBLISH", "INFO", "REFER", "MESSAGE", "UPDATE"}

// findStart returns where a request line or a status line begins within a line, or -1.
func findStart(line string) int {
	for from := 0; ; {
		i := strings.Index(line[from:], version)
		if i < 0 {
			return -1
		}
		at := from + i
		from = at + len(version)
		if after := line[from:]; len(after) >= 4 && after[0] == ' ' && digitRun(after[1:]) == 3 {
			return at
		} else if strings.HasPrefix(after, "/") {
			continue
		}
		if before, ok := strings.CutSuffix(line[:at], " "); ok {
			if start := findMethod(strings.TrimRight(before, " ")); start >= 0 {
				return start
			}
		}
	}
}

// findMethod returns where the method begins in text that ends with a method and a URI, or -1.
func findMethod(text string) int {
	space := strings.LastIndexByte(text, ' ')
	if space < 0 || strings.IndexByte(text[space:], ':') < 2 {
		return -1
	}
	text = strings.TrimRight(text[:space], " ")
	for _, method := range methods {
		if strings.HasSuffix(text, method) {
			return len(text) - len(method)
		}
	}
	if sipmsg.IsToken(text) {
		return 0
	}
	if start := len(strings.TrimRightFunc(text, func(r rune) bool { return 'A' <= r && r <= 'Z' })); start < len(text) {
		return start
	}
	return -1
}

// headerName returns the name of a header line, or "". One that starts with a digit is a log's time.
func headerName(line string) string {
	name, _, ok := strings.Cut(line, ":")
	if name = strings.TrimRight(name, " \t"); !ok || !sipmsg.IsToken(name) || isDigit(name[0]) {
		return ""
	}
	return name
}

func headerValue(line string) string {
	_, value, _ := strings.Cut(line, ":")
	return strings.TrimSpace(value)
}

// contentLength reads a line, if it is that header and has a plain number.
func contentLength(line string) (int, bool) {
	if !sipmsg.SameName(headerName(line), "Content-Length") {
		return 0, false
	}
	n, err := strconv.ParseUint(headerValue(line), 10, 30)
	return int(n), err == nil
}

// salvage returns what a parser can take of a message that is not whole: its whole header lines.
func salvage(text string) string {
	var head strings.Builder
	for line := range strings.Lines(text) {
		if strings.TrimRight(line, "\r\n") == "" || head.Len() > 0 && !strings.HasSuffix(line, "\n") {
			break
		}
		if _, isLength := contentLength(line); !isLength {
			head.WriteString(strings.TrimRight(line, "\r\n") + "\n")
		}
	}
	return head.String() + "\n"
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isAlphanumeric(c byte) bool { return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'z' }

func digitRun(s string) (n int) {
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return n
}

func isBlank(s string) bool { return strings.TrimSpace(s) == "" }
