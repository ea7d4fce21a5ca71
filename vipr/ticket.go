package vipr

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// HeaderName is the header that carries a ticket. It has no compact form.
const HeaderName = "ViPR-Ticket"

const defaultMaxBytes = 4 << 10

// The ways in which a ticket cannot be read.
var (
	// ErrNoTicket means that a request has no ViPR-Ticket header.
	ErrNoTicket = errors.New("vipr: no ticket")
	// ErrMalformed means that a ticket or a file breaks the rules of its format.
	ErrMalformed = sipmsg.ErrMalformed
	// ErrTooLarge means that a ticket is past the limit that [Parser] sets.
	ErrTooLarge = sipmsg.ErrTooLarge
)

// Ticket is one domain's permission to call one number. Its strings may share the memory of
// the request that it was read from.
type Ticket struct {
	// Value is the whole ticket as it travels: to the partner, and from there
	// back in the ViPR-Ticket header.
	Value string

	ID             ID
	Number         string    // who may be called: "+" and digits
	GrantedTo      string    // the domain that may call
	GrantingDomain string    // the domain that issued the ticket
	GrantingNode   [16]byte  // the node there that issued it
	Epoch          uint32    // which of the issuer's keys protects it
	NotBefore      time.Time // the first valid moment
	NotAfter       time.Time // the last valid moment
}

// Header returns the line that carries the ticket, for a request that is being built.
func (t Ticket) Header() sipmsg.Header {
	return sipmsg.Header{Name: HeaderName, Value: t.Value}
}

// LogValue describes the ticket for [slog], without its Value.
func (t Ticket) LogValue() slog.Value {
	return slog.GroupValue(
		slog.String("id", t.ID.String()),
		slog.String("number", t.Number),
		slog.String("granted_to", t.GrantedTo),
		slog.Uint64("epoch", uint64(t.Epoch)),
		slog.Time("not_after", t.NotAfter),
	)
}

// FindTicket returns the ticket that a message carries, unread. A message with two is malformed.
func FindTicket(m sipmsg.Message) (value string, found bool, err error) {
	switch values := m.Values(HeaderName); len(values) {
	case 0:
		return "", false, nil
	case 1:
		return values[0], true, nil
	default:
		return "", false, fmt.Errorf("vipr: %w request: %d tickets", ErrMalformed, len(values))
	}
}

// Parser holds the limits for reading tickets. Its zero value is safe.
type Parser struct {
	// MaxBytes is the length of the longest ticket, as text. The default is 4 KiB.
	MaxBytes int
}

// ParseUnverified reads a ticket and checks only its form, so anyone could have
// written the result. To admit a call, use [Keyring.Verify].
func ParseUnverified(value string) (Ticket, error) { return Parser{}.ParseUnverified(value) }

// ParseUnverified is the package's [ParseUnverified] within p's limits.
func (p Parser) ParseUnverified(value string) (Ticket, error) {
	var w wire
	raw, err := w.read(nil, value, p.MaxBytes)
	if err != nil {
		return Ticket{}, err
	}
	t := Ticket{Value: value}
	w.fill(&t, raw, "", "", nil)
	return t, nil
}
