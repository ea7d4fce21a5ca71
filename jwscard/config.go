package jwscard

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// BlockerConfig adjusts a [Blocker]. The zero value gives every caller a 608 with a link of its own.
type BlockerConfig struct {
	// Notice is the kind of response.
	Notice Notice

	// Location says where a 603 notice comes from. The default is the callee's public network.
	Location blocked.Location

	// FixedLink gives all calls the same link, the base URL and "/card". Its card is issued when
	// it is fetched, anyone can fetch it, and no call has a reference.
	FixedLink bool

	// Policy says who learns whom to contact. Nil means everyone, and [SignedOnly] is another
	// choice. The others get a 608 with no link, or a plain 603 Decline.
	Policy func(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) bool

	// Keys seals the links. Nil means a random keyring that lasts as long as the blocker. To serve
	// links after a restart or on another node, give each blocker the same keyring.
	Keys *seal.Keyring

	// Tenant names the customer whom the blocker serves. It opens no reference of another tenant,
	// even if they share their Keys.
	Tenant string

	// Appeals, if not nil, puts a form on the page. Each reference then carries its call's caller,
	// callee and proof, so that it can be appealed although nothing was stored.
	Appeals Appeals

	// Trust says how [Blocker.Filter] finds the caller, and how a callee is read for Appeals.
	Trust sipmsg.Trust

	// Now is the clock. Nil means [time.Now].
	Now func() time.Time

	// Logger gets each rejection by [Blocker.Filter] with its reference, each failure to sign,
	// and a reminder when a card is signed under a certificate that is ending or has ended. Nil
	// logs nothing.
	Logger *slog.Logger
}

// SignedOnly is the policy that gives a link only to callers whose STIR signature verified, so
// that a forger gets no address to attack (RFC 8688, Section 6).
func SignedOnly(_ context.Context, _ sipmsg.Request, caller sipmsg.Caller) bool {
	return caller.Proof >= sipmsg.Signed
}

// A Notice is the kind of response by which a [Blocker] refuses. It suits [flag.TextVar].
type Notice uint8

// The kinds of response.
const (
	Notice608 Notice = iota // 608 Rejected, with a link to a signed card
	Notice603               // 603 Network Blocked, with the contacts in Reason: see package blocked
)

// String returns "608" or "603".
func (n Notice) String() string {
	switch n {
	case Notice608:
		return "608"
	case Notice603:
		return "603"
	}
	return "Notice(" + strconv.Itoa(int(n)) + ")"
}

// MarshalText returns the text of [Notice.String].
func (n Notice) MarshalText() ([]byte, error) {
	return []byte(n.String()), nil
}

// UnmarshalText reads "608", "603" or "603+".
func (n *Notice) UnmarshalText(text []byte) error {
	switch string(text) {
	case "608":
		*n = Notice608
	case "603", "603+":
		*n = Notice603
	default:
		return fmt.Errorf("jwscard: the notice %.64q is neither 608 nor 603", text)
	}
	return nil
}

func (config *BlockerConfig) complete() error {
	if config.Notice > Notice603 {
		return fmt.Errorf("jwscard: BlockerConfig.Notice is %v, not Notice608 or Notice603", config.Notice)
	}
	if err := (blocked.Notice{Tel: "+1", Location: config.Location}).Validate(); err != nil {
		return fmt.Errorf("jwscard: BlockerConfig.Location: %w", err)
	}
	switch {
	case setting.IsTypedNil(config.Appeals), setting.IsTypedNil(config.Trust.STIR), setting.IsTypedNil(config.Trust.Plan):
		return errors.New("jwscard: BlockerConfig.Appeals or Trust holds a nil pointer; leave it out instead")
	case config.Appeals != nil && config.FixedLink:
		return errors.New("jwscard: BlockerConfig.Appeals needs a reference for each call, and FixedLink gives none")
	}
	if config.Keys == nil {
		config.Keys = seal.NewKeyring()
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	return nil
}
