package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
)

// maxMessage is the default limit of a message, past which it is not worth splitting into lines.
const maxMessage = 1 << 20

// unpaste undoes what a log, an editor or a clipboard does to a message. The note, if not empty,
// says what was assumed. Whatever cannot be put down to pasting stays, for the parser to refuse.
func unpaste(text string) (message, note string) {
	if len(text) > maxMessage {
		return text, ""
	}
	head, body := cutHead(unpad(dedent(lineEnds(text))))
	at, declared, hasLength := findLength(head)
	if hasLength {
		var length int
		if length, note = bodyLength(body, declared, !strings.HasSuffix(head[0], "\r")); length > len(body) {
			return strings.Join(head, "\n") + "\n\n" + body, ""
		}
		body = body[:length]
	}
	// Once counted, line ends mean nothing in the bodies that are read here, and a multipart body
	// must have them all alike.
	body = strings.ReplaceAll(body, "\r\n", "\n")
	if hasLength {
		head[at] = "Content-Length: " + strconv.Itoa(len(body))
	}
	return strings.Join(head, "\n") + "\n\n" + body, note
}

// lineEnds leaves LF and CRLF as they are, since Content-Length counts them.
func lineEnds(text string) string {
	if !strings.Contains(text, "\n") {
		return strings.ReplaceAll(text, "\r", "\n")
	}
	return strings.ReplaceAll(text, "\r\r\n", "\r\n")
}

// dedent drops the blank lines in front, and takes the start line's indent off every line.
func dedent(text string) string {
	rest := strings.TrimLeftFunc(text, textfile.IsBlank)
	front := text[:len(text)-len(rest)]
	indent := front[strings.LastIndexByte(front, '\n')+1:]
	// The first header cannot be a continuation, so its indent shows that the whole was indented.
	if _, headers, _ := strings.Cut(rest, "\n"); indent != "" && strings.HasPrefix(headers, indent) {
		return strings.ReplaceAll(rest, "\n"+indent, "\n")
	}
	return rest
}

// unpad takes off the spaces that a terminal puts behind each line. Space behind the start line
// alone is the sender's own fault, and stays.
func unpad(text string) string {
	var b strings.Builder
	number := 0
	for line := range strings.Lines(text) {
		content := strings.TrimRight(line, "\r\n")
		bare := strings.TrimRight(content, " \t")
		if number++; number <= 2 && bare == content {
			return text
		}
		b.WriteString(bare + line[len(content):])
	}
	return b.String()
}

// cutHead splits at the first blank line, which a paste with no body often lacks.
func cutHead(text string) (head []string, body string) {
	for body = text; body != ""; {
		var line string
		if line, body, _ = strings.Cut(body, "\n"); strings.Trim(line, " \t\r") == "" {
			break
		}
		head = append(head, line)
	}
	return head, body
}

// findLength finds Content-Length, if it stands once and is a plain number.
func findLength(head []string) (at, length int, ok bool) {
	for i, line := range head {
		name, value, _ := strings.Cut(line, ":")
		if !sipmsg.SameName(strings.TrimRight(name, " \t"), "Content-Length") {
			continue
		}
		n, err := strconv.ParseUint(strings.TrimSpace(value), 10, 31)
		if ok || err != nil {
			return 0, 0, false
		}
		at, length, ok = i, int(n), true
	}
	return at, length, ok
}

// bodyLength returns how much of what follows the headers is the body. All of it is, if some
// choice of line ends would give it the declared length.
func bodyLength(rest string, declared int, lostCR bool) (length int, note string) {
	content := strings.TrimRight(rest, " \t\r\n")
	shortest := len(content) - strings.Count(content, "\r\n")
	longest := len(rest) + strings.Count(rest, "\n") - strings.Count(rest, "\r\n")
	if rest != "" && !strings.HasSuffix(rest, "\n") {
		longest += len("\r\n")
	}
	switch {
	case declared > longest, len(content) <= declared && declared <= len(rest):
		return declared, ""
	case declared >= shortest:
		return len(rest), fmt.Sprintf("Content-Length is %d and the body has %d bytes: line ends changed on the way here", declared, len(rest))
	}
	length = declared
	if n, ok := linesCountedWithCRLF(rest, declared); ok && lostCR {
		length = n
	}
	return length, fmt.Sprintf("%d bytes beyond Content-Length were ignored", len(rest)-length)
}

// linesCountedWithCRLF measures the whole lines that would have the declared length if each
// ended in CRLF.
func linesCountedWithCRLF(text string, declared int) (length int, ok bool) {
	for line := range strings.Lines(text) {
		if declared <= 0 {
			break
		}
		length += len(line)
		declared -= len(strings.TrimRight(line, "\r\n")) + len("\r\n")
	}
	return length, declared == 0
}
