package consent

import (
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

const triggerHeader = "Trigger-Consent"

// A Trigger is one value of the Trigger-Consent header, which a relay puts on what it passes on.
// A PUBLISH to its URI makes the relay send the permission document again (RFC 5360, Section 5.11).
type Trigger struct {
	URI    sipmsg.URI // SIP or SIPS
	Target sipmsg.URI // what the relayed request was sent to, such as a list
}

// ParseTrigger reads one value, with or without angle brackets.
//
// Without them the grammar does not say where the URI ends. The URI parameters that RFC 3261
// defines, such as transport, belong to the URI when they follow it directly. Any other parameter
// belongs to the header, and only target-uri is kept.
func ParseTrigger(text string) (Trigger, error) {
	address, err := sipmsg.ParseAddress(bracketed(text))
	if err != nil {
		return Trigger{}, within(triggerHeader, err)
	}
	if scheme := address.URI.Scheme(); scheme != "sip" && scheme != "sips" {
		return Trigger{}, malformed(triggerHeader, "%.64q is not a SIP or SIPS URI", address.URI)
	}
	var targets []string
	for name, value := range address.Params.All() {
		if strings.EqualFold(name, "target-uri") {
			targets = append(targets, value)
		}
	}
	if len(targets) != 1 {
		return Trigger{}, malformed(triggerHeader, "%.64q needs exactly one target-uri", text)
	}
	target, err := sipmsg.ParseURI(strings.Trim(targets[0], "<> \t"))
	if err != nil {
		return Trigger{}, within(triggerHeader+": target-uri", err)
	}
	return Trigger{URI: address.URI, Target: target}, nil
}

// bracketed puts angle brackets around the URI of a value that starts with a bare one.
func bracketed(text string) string {
	text = strings.TrimSpace(text)
	if lower := strings.ToLower(text); !strings.HasPrefix(lower, "sip:") && !strings.HasPrefix(lower, "sips:") {
		return text
	}
	// A user part may hold semicolons, but no quote, space or second URI.
	end := 0
	if i := strings.IndexAny(text, "@\"< \t"); i >= 0 && text[i] == '@' && !strings.Contains(strings.ToLower(text[:i]), ";target-uri=") {
		end = i
	}
	for {
		i := strings.IndexAny(text[end:], "; \t")
		if i < 0 {
			return "<" + text + ">"
		}
		if end += i; text[end] != ';' || !startsWithURIParam(text[end+1:]) {
			return "<" + text[:end] + ">" + text[end:]
		}
		end++
	}
}

func startsWithURIParam(s string) bool {
	if i := strings.IndexAny(s, "=; \t"); i >= 0 {
		s = s[:i]
	}
	return slices.Contains([]string{"transport", "user", "method", "ttl", "maddr", "lr"}, strings.ToLower(s))
}

// FindTriggers returns every Trigger-Consent value of a message. A request that went through
// several relays has one from each.
func FindTriggers(m sipmsg.Message) ([]Trigger, error) {
	var triggers []Trigger
	for _, item := range sipmsg.Items(m, triggerHeader) {
		t, err := ParseTrigger(item)
		if err != nil {
			return nil, err
		}
		triggers = append(triggers, t)
	}
	return triggers, nil
}

// String returns the value as RFC 5360, Section 5.11.2, writes it: without angle brackets.
func (t Trigger) String() string {
	return t.URI.String() + ";target-uri=" + sipmsg.Quote(t.Target.String())
}

// Header returns the Trigger-Consent line. It refuses a URI that would be read back as another
// for want of angle brackets: one with a comma, or with a parameter that RFC 3261 does not define.
func (t Trigger) Header() (sipmsg.Header, error) {
	value := t.String()
	back, err := ParseTrigger(value)
	if err != nil {
		return sipmsg.Header{}, err
	}
	if back != t || strings.Contains(t.URI.String(), ",") {
		return sipmsg.Header{}, malformed(triggerHeader, "%.64q cannot be written without angle brackets", t.URI)
	}
	return sipmsg.Header{Name: triggerHeader, Value: value}, nil
}

// Request returns the PUBLISH by which the recipient, as, asks for the permission document again.
func (t Trigger) Request(as sipmsg.URI) (sipmsg.Outgoing, error) { return publish(as, t.URI) }
