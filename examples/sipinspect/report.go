package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/sipguard/sipguard/sipmsg"
)

// A report is all that was found. Its exported fields are the JSON, and its page is the plain text.
type report struct {
	Kind   string   `json:"kind,omitempty"`
	Error  string   `json:"error,omitempty"` // that of the first fault
	Faults []fault  `json:"faults,omitempty"`
	Notes  []string `json:"notes,omitempty"`

	// What a trace says of a message.
	Packet      int    `json:"packet,omitempty"`
	Line        int    `json:"line,omitempty"`
	Time        string `json:"time,omitempty"`
	Source      string `json:"source,omitempty"`
	Destination string `json:"destination,omitempty"`
	Truncated   bool   `json:"truncated,omitempty"`

	Method      string         `json:"method,omitempty"`
	RequestURI  string         `json:"request_uri,omitempty"`
	Status      int            `json:"status,omitempty"`
	Phrase      string         `json:"phrase,omitempty"`
	From        string         `json:"from,omitempty"`
	To          string         `json:"to,omitempty"`
	CallID      string         `json:"call_id,omitempty"`
	Asserted    []string       `json:"asserted,omitempty"`
	FeatureCaps []string       `json:"feature_caps,omitempty"`
	CallInfo    []callInfoView `json:"call_info,omitempty"`
	Reasons     []reasonView   `json:"reasons,omitempty"`

	Blocked *noticeView   `json:"blocked,omitempty"`
	Card    *cardView     `json:"card,omitempty"`
	STIR    *passportView `json:"stir,omitempty"`
	Ticket  *ticketView   `json:"ticket,omitempty"`

	Challenge      *challengeView `json:"challenge,omitempty"`
	CaptchaAnswers []answerView   `json:"captcha_answers,omitempty"`

	Permission        *ruleView     `json:"permission,omitempty"`
	MorePermissions   []ruleView    `json:"more_permissions,omitempty"`
	PermissionMissing []string      `json:"permission_missing,omitempty"`
	TriggerConsent    []triggerView `json:"trigger_consent,omitempty"`
	Entries           []entryView   `json:"entries,omitempty"`

	parsed    sipmsg.Message // nil for anything else
	lacksBody bool
	page
}

// writeJSON also escapes what JSON allows and a terminal would obey, such as C1 controls and
// right-to-left marks. A program reads the same text either way.
func (r *report) writeJSON(w io.Writer) error {
	var plain, safe strings.Builder
	encoder := json.NewEncoder(&plain)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(r); err != nil {
		return err
	}
	for _, c := range plain.String() {
		if c == '\n' || unicode.IsPrint(c) {
			safe.WriteRune(c)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, c) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	_, err := io.WriteString(w, safe.String())
	return err
}

func (r *report) writePlain(w io.Writer) error {
	if r.addFindings(); len(r.Faults) == 0 && !r.Truncated {
		r.section("No fault found.")
	}
	_, err := io.WriteString(w, r.text.String())
	return err
}

func (r *report) addFindings() {
	if len(r.Notes) > 0 {
		r.section("Notes")
		r.row("Note", r.Notes...)
	}
	for _, f := range r.Faults {
		r.section("FAILED: " + f.About + " (" + f.Error + ")")
		r.row("Why", f.Detail)
		r.row("Hint", f.hint)
	}
}

func texts[T fmt.Stringer](values []T) []string {
	var texts []string
	for _, value := range values {
		texts = append(texts, value.String())
	}
	return texts
}
