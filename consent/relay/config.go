package relay

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// Config holds a relay's choices. With the zero value, every recipient is asked at a SIPS URI and
// proves itself by return routability.
type Config struct {
	// Trust says whose P-Asserted-Identity counts, and checks SIP Identity signatures. With a
	// Plan, a number is the same party however it is written; permissions keep their spelling.
	Trust sipmsg.Trust

	// Namespace keeps this relay's permissions, limits and URIs apart from those of others on the
	// same store, which must implement [NamespacedStore]. The empty name is the default one.
	Namespace string

	// Interval is how often to look in the store for work that another node has left undone. The
	// default is a second in the default namespace. In another it is never: an idle relay then
	// leaves the store alone, so set it where several nodes serve one namespace.
	Interval time.Duration

	// Accounts, if not nil, are the users who can authenticate by digest.
	Accounts Accounts

	// MD5First offers MD5 before SHA-256, for clients that give up unless they know the first
	// algorithm of a digest challenge. Those that know both then use MD5 too.
	MD5First bool

	// ReturnRoutability says whether a recipient proves itself merely by using the URIs that it
	// was sent (RFC 5360, Section 5.6.1.3). Such a recipient is asked at a SIPS URI. If nil, that
	// holds for one who was added by a SIPS URI, and for one who has no other way: there is no
	// Trust, and the recipient has no account.
	ReturnRoutability func(recipient sipmsg.URI) bool

	// BaseURL is the HTTPS URL at which the relay is mounted as an http.Handler. Without it,
	// documents hold SIP and SIPS URIs only.
	BaseURL string

	// Contact is the URI at which this node takes refreshes of its subscriptions. The default is
	// the domain's. Set it if the domain leads to several nodes.
	Contact string

	// Owner, if not nil, says who may subscribe to a target and register contacts for it, beside
	// the target's own user. Without it, anyone else sees only the recipients that they added.
	Owner func(ctx context.Context, target sipmsg.Identity) (owner sipmsg.Identity, found bool, err error)

	RenewAfter   time.Duration // from a grant until the recipient is asked again; default 365 days
	AnswerWithin time.Duration // from asking until a permission with no answer is deleted; default 30 days
	LimitPeriod  time.Duration // over which MaxAsks and MaxAdditions are counted; default 24 hours
	Timeout      time.Duration // for the store's part in one request; default 5 seconds
	FinishWithin time.Duration // for the accepted messages, once Run's context has ended; default 5 seconds

	MaxAsks          int // requests to one recipient in a period, whoever adds them; default 10
	MaxAdditions     int // requests that one owner causes in a period; default 1,000
	MaxPending       int // recipients of one owner who have not answered; default 100
	MaxRecipients    int // in a list inside a request; default 1,000
	MaxSubscriptions int // on this node, of which one subscriber may hold a tenth; default 1,000

	// The work that this node has under way. One list gets about half of what others have left free.
	MaxAsking     int // requests for permission; default 256
	MaxForwarding int // copies of messages; default 10,000

	// Parser holds the limits for a list inside a request.
	Parser consent.Parser

	Now     func() time.Time             // default time.Now
	Logger  *slog.Logger                 // nil logs nothing
	Observe func(context.Context, Event) // called after each change and each lost copy, perhaps concurrently
}

// complete checks the numbers and fills in the defaults.
func (c *Config) complete() error {
	const day = 24 * time.Hour
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	p, m := c.Parser, c.Parser.Message
	if min(p.MaxBytes, p.MaxDepth, m.MaxBytes, m.MaxHeaders, m.MaxParts, m.MaxDepth) < 0 {
		return errors.New("relay: Config.Parser has a negative limit")
	}
	if setting.IsTypedNil(c.Accounts) || setting.IsTypedNil(c.Trust.STIR) || setting.IsTypedNil(c.Trust.Plan) {
		return errors.New("relay: Config.Accounts, Config.Trust.STIR or Config.Trust.Plan holds a nil pointer")
	}
	var poll time.Duration
	if c.Namespace == "" {
		poll = tick
	}
	return errors.Join(
		setting.Default(&c.RenewAfter, "relay: Config.RenewAfter", 365*day),
		setting.Default(&c.AnswerWithin, "relay: Config.AnswerWithin", 30*day),
		setting.Default(&c.LimitPeriod, "relay: Config.LimitPeriod", day),
		setting.Default(&c.Timeout, "relay: Config.Timeout", 5*time.Second),
		setting.Default(&c.FinishWithin, "relay: Config.FinishWithin", 5*time.Second),
		setting.Default(&c.Interval, "relay: Config.Interval", poll),
		setting.Default(&c.MaxAsks, "relay: Config.MaxAsks", 10),
		setting.Default(&c.MaxAdditions, "relay: Config.MaxAdditions", 1000),
		setting.Default(&c.MaxPending, "relay: Config.MaxPending", 100),
		setting.Default(&c.MaxRecipients, "relay: Config.MaxRecipients", 1000),
		setting.Default(&c.MaxSubscriptions, "relay: Config.MaxSubscriptions", 1000),
		setting.Default(&c.MaxAsking, "relay: Config.MaxAsking", 256),
		setting.Default(&c.MaxForwarding, "relay: Config.MaxForwarding", 10000),
	)
}
