package main

import (
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

// inspect tells the kinds of input apart by how they start.
func inspect(data []byte, k keys) *report {
	r := new(report)
	if len(data) > maxInput {
		r.check("input", fmt.Errorf("input %w: the limit is %d bytes", sipmsg.ErrTooLarge, maxInput))
		return r
	}
	decoded, err := textfile.UTF8(data)
	if !r.check("input", err) {
		return r
	}
	// MS-DOS programs end a file with Ctrl-Z.
	text := strings.TrimSuffix(string(decoded), "\x1a")
	start := strings.TrimLeftFunc(text, textfile.IsBlank)
	if end := strings.IndexAny(start, "\r\n"); end >= 0 {
		start = start[:end]
	}
	switch {
	case start == "":
		r.check("input", fmt.Errorf("%w input: it is empty", sipmsg.ErrMalformed))
	case isDocument(start):
		r.document(data)
	case strings.Contains(strings.ToUpper(start), "SIP/"):
		r.message(text, k)
	case isTicket(start):
		r.check("input", fmt.Errorf("%w input: it is a ViPR ticket alone: give the whole request that carries it", sipmsg.ErrMalformed))
	case !strings.ContainsAny(start, ":{[") && (strings.Contains(start, ".") || !strings.Contains(start, " ")):
		r.card(text, k)
	default:
		r.check("input", fmt.Errorf("%w input: %.64q starts neither a SIP message nor a JWS nor an XML document, and no SIP message follows", sipmsg.ErrMalformed, start))
	}
	return r
}

// isDocument tells XML from the arrows in Asterisk's log.
func isDocument(start string) bool {
	return strings.HasPrefix(start, "<") && !strings.HasPrefix(start, "<-")
}

// isTicket tells a ticket from a JWS, which has the same characters.
func isTicket(line string) bool {
	_, err := vipr.ParseUnverified(strings.TrimSpace(line))
	return err == nil
}

// document goes by the root's name, and leaves the namespace to the format's own parser, whose
// error says more.
func (r *report) document(data []byte) {
	root, err := xmldoc.Parse(data, xmldoc.Limits{})
	if !r.check("XML", err) {
		return
	}
	switch root.Name() {
	case "challenge":
		r.Kind = "challenge"
		if c, err := captcha.ParseChallenge(data); r.check(aboutChallenge, err) {
			r.challenge(c)
		}
	case "ruleset":
		r.Kind = "permission"
		if doc, err := consent.ParseDocument(data); r.check(aboutPermission, err) {
			r.permission(doc)
		}
	case "resource-lists":
		r.Kind = "resource_lists"
		if lists, err := consent.ParseResourceLists(data); r.check(aboutLists, err) {
			r.lists(lists)
		}
	default:
		r.check("XML", fmt.Errorf("%w document: its root is %.64q, not challenge, ruleset or resource-lists", sipmsg.ErrMalformed, root.Name()))
	}
}
