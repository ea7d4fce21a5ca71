package main

import (
	"bufio"
	"cmp"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/server/trace"
	"github.com/sipguard/sipguard/sipmsg"
)

// maxCalls is how many calls wait for their line. Past it, the older half get theirs.
const maxCalls = 40_000

// calls sums up a trace by Call-ID.
type calls struct {
	out *bufio.Writer

	byID  map[string]*call
	order []*call

	listed, routine int
	overflowed      bool
}

type call struct {
	id, began, method, from, to string

	outcome   string // the last final response to its method
	status    int
	messages  int
	topics    []string
	explained []uint32 // checksums of the latest messages that were, since a retransmission needs no second time
	continued bool     // it was first seen inside a dialog
}

// topics names what makes a message worth explaining.
func (r *report) topics() (topics []string) {
	_, hasMeaning := statusMeanings[r.Status]
	for _, topic := range []struct {
		name    string
		applies bool
	}{
		{"STIR", r.STIR != nil},
		{"ViPR", r.Ticket != nil},
		{"603+", r.Blocked != nil},
		{"refused", hasMeaning && r.Blocked == nil},
		{"CAPTCHA", r.Challenge != nil || len(r.CaptchaAnswers) > 0},
		{"consent", r.Permission != nil || len(r.PermissionMissing)+len(r.TriggerConsent)+len(r.Entries) > 0},
		{"sip.608", slices.Contains(r.FeatureCaps, "sip.608")},
		{"label", r.parsed != nil && slices.ContainsFunc(r.parsed.Values("Call-Info"), func(v string) bool { return strings.Contains(v, "spam") })},
		{"cut off", r.Truncated},
		{"FAILED", r.Error != ""},
	} {
		if topic.applies {
			topics = append(topics, topic.name)
		}
	}
	return topics
}

// short keeps a value from keeping its message alive, and a line from growing without end.
func short(s string) string {
	return fmt.Sprintf("%.96s", s)
}

// add reports false for a message that its call has had before.
func (cs *calls) add(r *report, m trace.Message) bool {
	if r.CallID == "" {
		return true
	}
	_, method, _ := strings.Cut(strings.Join(r.parsed.Values("CSeq"), ""), " ")
	method = cmp.Or(r.Method, strings.TrimSpace(method))
	key := fmt.Sprintf("%.256s", r.CallID)
	c, known := cs.byID[key]
	if !known {
		req, isRequest := r.parsed.(sipmsg.Request)
		c = &call{id: key, began: startOf(m), method: short(method), from: short(r.From), to: short(r.To), continued: !isRequest || !sipmsg.OutsideDialog(req)}
		cs.insert(c)
	}
	// Once a call is answered, the failure of a later INVITE in it changes nothing.
	if c.messages++; r.Status >= 200 && method == c.method && c.status/100 != 2 {
		c.status, c.outcome = r.Status, short(fmt.Sprint(r.Status, " ", r.Phrase))
	}
	topics := r.topics()
	for _, topic := range topics {
		if !slices.Contains(c.topics, topic) {
			c.topics = append(c.topics, topic)
		}
	}
	if len(topics) == 0 {
		return true
	}
	const remembered = 8
	sum := crc32.ChecksumIEEE([]byte(m.Text + r.Error))
	if slices.Contains(c.explained, sum) {
		return false
	}
	c.explained = append(c.explained[max(len(c.explained)+1-remembered, 0):], sum)
	return true
}

func (cs *calls) insert(c *call) {
	if len(cs.order) == maxCalls {
		cs.flush(maxCalls / 2)
		cs.overflowed = true
	}
	if cs.byID == nil {
		cs.byID = map[string]*call{}
	}
	c.continued = c.continued && cs.overflowed
	cs.byID[c.id], cs.order = c, append(cs.order, c)
}

// flush prints all but the newest calls. A failure to write shows when the writer is flushed.
func (cs *calls) flush(keep int) {
	done := len(cs.order) - keep
	_, _ = cs.out.WriteString("Calls\n")
	for _, c := range cs.order[:done] {
		delete(cs.byID, c.id)
		switch {
		case len(c.topics) == 0 && c.continued: // the end of a call that has had its line
		case len(c.topics) == 0 && (c.method == "OPTIONS" || c.method == "REGISTER"):
			cs.routine += c.messages
		default:
			cs.listed++
			_, _ = cs.out.WriteString("  " + visible(c.line()) + "\n")
		}
	}
	_ = cs.out.WriteByte('\n')
	cs.order = slices.Delete(cs.order, 0, done)
}

func (c *call) line() string {
	outcome := remarked(cmp.Or(c.outcome, "no final response"), strings.Join(c.topics, ", "))
	return fmt.Sprintf("%s  %s %s -> %s  %s  %s", c.began, c.method, cmp.Or(c.from, "?"), cmp.Or(c.to, "?"), outcome, c.id)
}

func (cs *calls) tally(messages int) string {
	text := counted(messages, "message") + ", " + counted(cs.listed, "call") + "."
	if cs.routine > 0 {
		text += " Not listed: " + counted(cs.routine, "message") + " of OPTIONS and REGISTER."
	}
	return text
}

func startOf(m trace.Message) string {
	if m.Time.IsZero() {
		return fmt.Sprint("line ", m.Line)
	}
	return stamp(m.Time)
}

func placeOf(m trace.Message) string {
	place := fmt.Sprint("Line ", m.Line)
	if m.Packet > 0 {
		place = fmt.Sprint("Packet ", m.Packet)
	}
	if !m.Time.IsZero() {
		place += ", " + stamp(m.Time)
	}
	if m.Source != "" {
		place += ", " + m.Source + " -> " + m.Destination
	}
	return place
}
