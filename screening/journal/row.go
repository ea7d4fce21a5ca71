package journal

import (
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
)

// An Action is what was done to a call.
type Action string

// The actions, mildest first. Calls that pass are counted, and have no row.
const (
	Pass      Action = "pass"
	Label     Action = "label"
	Divert    Action = "divert"
	Challenge Action = "challenge"
	Block     Action = "block"
)

// A Row is a call, with the like calls that followed it within a minute.
type Row struct {
	// ID rises with Time.
	ID int64 `json:"id,string"`

	// Time is that of the first call and Last that of the last, to the millisecond.
	Time  time.Time `json:"time"`
	Last  time.Time `json:"last"`
	Count int       `json:"count"`

	// A party whose identity is longer than 256 bytes, or is not text, has its [jwscard.Alias].
	Caller sipmsg.Identity `json:"caller"`
	Callee sipmsg.Identity `json:"callee"`
	Proof  sipmsg.Proof    `json:"proof"`

	Action Action        `json:"action"`
	Rule   sipguard.Rule `json:"rule"`

	// DryRun means that the call passed, and Action is what would have been done.
	DryRun bool `json:"dry_run"`

	// Score, Reasons and Reference are those of the first call.
	Score     int               `json:"score"`
	Reasons   []sipguard.Reason `json:"reasons"`
	Reference string            `json:"reference"`

	// Crowding grows with the rows that came before this one in its hour. The highest go first
	// when the journal is full.
	Crowding int `json:"crowding"`
}

// A Tally is the number of calls that had one action in one hour.
type Tally struct {
	Hour   time.Time `json:"hour"`
	Action Action    `json:"action"`
	Calls  int64     `json:"calls"`

	// Dropped is how many of them a flood or an outage left without a row.
	Dropped int64 `json:"dropped"`
}

const (
	maxTextBytes = 256
	maxReasons   = 32
)

// kept returns a copy that is small, keeps no message alive, and holds only what any store takes.
func (r *Row) kept() Row {
	kept := *r
	kept.Caller, kept.Callee = keptParty(r.Caller), keptParty(r.Callee)
	kept.Action, kept.Rule, kept.Reference = Action(keptText(string(r.Action))), sipguard.Rule(keptText(string(r.Rule))), keptText(r.Reference)
	kept.Reasons = make([]sipguard.Reason, min(len(r.Reasons), maxReasons))
	for i := range kept.Reasons {
		kept.Reasons[i] = sipguard.Reason{Name: keptText(r.Reasons[i].Name), Points: r.Reasons[i].Points}
	}
	return kept
}

func keptParty(id sipmsg.Identity) sipmsg.Identity {
	if !isPlain(id.String()) {
		return jwscard.Alias(id)
	}
	return id.Clone()
}

func keptText(text string) string {
	return strings.Clone(strings.ToValidUTF8(strings.ReplaceAll(text[:min(len(text), maxTextBytes)], "\x00", ""), ""))
}

func isPlain(text string) bool {
	return len(text) <= maxTextBytes && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}
