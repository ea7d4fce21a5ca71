package redress

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sipguard/sipguard/sipmsg"
)

var (
	// ErrInvalid means that an appeal or a decision was refused. The error says why.
	ErrInvalid = errors.New("redress: invalid")

	// ErrNotFound means that no appeal has that id.
	ErrNotFound = errors.New("redress: no such appeal")

	// ErrFull means that Config.MaxPending appeals are waiting.
	ErrFull = errors.New("redress: too many appeals are waiting")
)

// A State says how far an appeal has come.
type State string

// The states.
const (
	Pending State = "pending"
	Granted State = "granted"
	Refused State = "refused"
)

// An Appeal is a caller's dispute of one refusal.
type Appeal struct {
	_ [0]func() // not comparable, so that it can grow

	// ID follows from the reference, so each reference has one appeal.
	ID        string `json:"id"`
	Reference string `json:"reference"`

	// Called, Caller, Callee and Proof are what the reference says of the call. The parties are
	// empty if it came from a Blocker that had no Appeals.
	Called time.Time       `json:"called"`
	Caller sipmsg.Identity `json:"caller"`
	Callee sipmsg.Identity `json:"callee"`
	Proof  sipmsg.Proof    `json:"proof"`

	// Email and Message are a stranger's words, and nobody has checked the address.
	Email   string    `json:"email"`
	Message string    `json:"message"`
	Filed   time.Time `json:"filed"`

	State   State     `json:"state"`
	Decided time.Time `json:"decided,omitzero"`

	// Until and AllCallees are the extent of a grant.
	Until      time.Time `json:"until,omitzero"`
	AllCallees bool      `json:"all_callees"`

	// Revision is set by the store, and rises with each change.
	Revision int64 `json:"revision"`
}

// LogValue leaves out the address and the message.
func (a Appeal) LogValue() slog.Value {
	return slog.GroupValue(slog.String("id", a.ID), slog.String("state", string(a.State)),
		slog.String("caller", a.Caller.String()), slog.String("callee", a.Callee.String()))
}

const idBytes = 10

func idOf(reference string) string {
	sum := sha256.Sum256([]byte(reference))
	return hex.EncodeToString(sum[:idBytes])
}

const (
	maxEmailBytes   = 254 // RFC 5321, Section 4.5.3.1.3
	maxMessageRunes = 2000
)

// A complaint is what is wrong with a form, in words for the caller.
type complaint string

func (c complaint) Error() string { return string(c) }

// readPlea checks what a caller wrote, and returns it as plain text with \n for line ends.
func readPlea(email, message string) (plainEmail, plainMessage string, err error) {
	email, message = strings.TrimSpace(email), strings.TrimSpace(plainText(message))
	local, domain, _ := strings.Cut(email, "@")
	switch {
	case email == "" && message == "":
		err = complaint("Write a few words, or give an address at which we can reach you.")
	case len(email) > maxEmailBytes, email != "" && (local == "" || domain == "" || email != plainText(email) || strings.ContainsAny(email, " \t\n")):
		err = complaint("That does not look like an email address.")
	case utf8.RuneCountInString(message) > maxMessageRunes:
		err = complaint(fmt.Sprintf("The message may have up to %d characters.", maxMessageRunes))
	}
	return email, message, err
}

// plainText removes what could steer a terminal, reorder a line or upset a database.
func plainText(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && unicode.IsControl(r) || '\u202a' <= r && r <= '\u202e' || '\u2066' <= r && r <= '\u2069' {
			return -1
		}
		return r
	}, strings.ToValidUTF8(text, "\ufffd"))
}
