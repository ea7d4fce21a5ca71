package jwscard

import (
	"context"
	"crypto/x509"
	"strconv"

	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Kind says who, if anyone, refused a call as spam.
type Kind uint8

// The kinds of outcome.
const (
	KindOther    Kind = iota // none of the below: success, busy, a plain 603
	KindRejected             // 608: an intermediary rejected the call
	KindBlocked              // 603 Network Blocked: a carrier's analytics did
	KindUnwanted             // 607: the callee did
)

// String returns "other", "rejected", "blocked" or "unwanted".
func (k Kind) String() string {
	if names := [...]string{"other", "rejected", "blocked", "unwanted"}; int(k) < len(names) {
		return names[k]
	}
	return "Kind(" + strconv.Itoa(int(k)) + ")"
}

// An Outcome is what a final response means for the caller.
type Outcome struct {
	Kind Kind

	// Card says whom to contact: the verified card of a 608, or the contacts of a 603 notice.
	Card Card

	// Verified is true if Card was signed. A 603 notice never is, and any hop could have written it.
	Verified bool

	// Chain is the certificate chain behind a verified card, the signer's first.
	Chain []*x509.Certificate

	// Link is where a 608 says that its card is, whether or not that verified.
	Link string

	// Reference is the id of a 603 notice, to quote when asking for redress.
	Reference string

	// Err says why a rejected or blocked call has no Card.
	Err error

	// MayReroute is true if the request failed and another route may be tried. It is false after
	// any 6xx, which speaks for all routes (RFC 3261, Section 16.7).
	MayReroute bool
}

// Explain says what a final response means. For a 608 it fetches the card and verifies it; if that
// fails, the call is still rejected, and [Outcome.Err] has the cause. No other response uses the
// network.
//
// A gateway may change the status code and keep 607 or 608 as the cause in Reason. That counts too.
func (v *Verifier) Explain(ctx context.Context, res sipmsg.Response) Outcome {
	code := res.Code()
	switch notice, isNotice, err := blocked.FindNotice(res); {
	case code < 300:
		return Outcome{}
	case isNotice:
		return Outcome{Kind: KindBlocked, Card: noticeCard(notice), Reference: notice.ID, Err: err}
	case code == StatusRejected, code != StatusUnwanted && hasCause(res, StatusRejected):
		return v.rejection(ctx, res)
	case IsUnwanted(res):
		return Outcome{Kind: KindUnwanted}
	}
	return Outcome{MayReroute: code < 600}
}

func (v *Verifier) rejection(ctx context.Context, res sipmsg.Response) Outcome {
	link, found := FindLink(res)
	if !found {
		return Outcome{Kind: KindRejected, Err: ErrNoLink}
	}
	token, err := v.Fetch(ctx, link)
	return Outcome{Kind: KindRejected, Card: token.Card, Verified: err == nil, Chain: token.Chain, Link: link, Err: err}
}

func noticeCard(n blocked.Notice) Card {
	var card Card
	for _, c := range [...]contact{{"url", n.URL}, {"email", n.Email}, {"tel", n.Tel}} {
		if c.text != "" {
			*card.list(c.name) = []string{c.text}
		}
	}
	return card
}
