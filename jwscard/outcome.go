package jwscard

import (
	"context"
	"crypto/x509"
	"strconv"

	"github.com/sipguard/sipguard/internal/setting"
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

func kindNames() []string { return []string{"other", "rejected", "blocked", "unwanted"} }

// String returns "other", "rejected", "blocked" or "unwanted".
func (k Kind) String() string {
	if k > KindUnwanted {
		return "Kind(" + strconv.Itoa(int(k)) + ")"
	}
	return kindNames()[k]
}

// Set reads a kind's name, so that a *Kind is a flag.Value.
func (k *Kind) Set(name string) error {
	return setting.ByName(k, name, "jwscard: the kind", kindNames()...)
}

// UnmarshalJSON reads a kind's name, or the number that it marshals to.
func (k *Kind) UnmarshalJSON(data []byte) error {
	return setting.ByNameOrNumber(k, data, "jwscard: the kind", kindNames()...)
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

	// Reference is what to quote when asking for redress: the id of a 603 notice, or the last part
	// of a [Blocker]'s link. If another kind of server sent a 608, quote the Link.
	Reference string

	// Err says why a rejected or blocked call has no Card.
	Err error

	// MayReroute is true if the request failed and another route may be tried. It is false after
	// any 6xx, which speaks for all routes (RFC 3261, Section 16.7). Whether another route would
	// help is for [Classify] to say.
	MayReroute bool
}

// Explain says what a final response means. For a 608 it fetches the card and verifies it; if that
// fails, the call is still rejected, and [Outcome.Err] has the cause. No other response uses the
// network.
//
// A gateway may change the status code and keep 607, 608 or a 603 notice in Reason. That counts too.
// To decide what to do next without a fetch, use [Classify].
func (v *Verifier) Explain(ctx context.Context, res sipmsg.Response) Outcome {
	code := res.Code()
	link, hasLink := FindLink(res)
	_, isWhole, _ := blocked.FindNotice(res)
	notice, isNotice, noticeErr := blocked.FindReason(res)
	noticed := Outcome{Kind: KindBlocked, Card: noticeCard(notice), Reference: notice.ID, Err: noticeErr}
	rejected := code == StatusRejected || code != StatusUnwanted && hasCause(res, StatusRejected)
	switch {
	case code < 300:
		return Outcome{}
	case isWhole:
		return noticed
	case rejected && hasLink:
		return v.rejection(ctx, link)
	case rejected && isNotice:
		noticed.Kind = KindRejected
		return noticed
	case rejected:
		return Outcome{Kind: KindRejected, Err: ErrNoLink}
	case isNotice && code != StatusUnwanted:
		return noticed
	case IsUnwanted(res):
		return Outcome{Kind: KindUnwanted}
	}
	return Outcome{MayReroute: code < 600}
}

func (v *Verifier) rejection(ctx context.Context, link string) Outcome {
	token, err := v.Fetch(ctx, link)
	outcome := Outcome{Kind: KindRejected, Card: token.Card, Verified: err == nil, Chain: token.Chain, Link: link, Err: err}
	if name := lastPart(link); looksLikeReference(name) {
		outcome.Reference = name
	}
	return outcome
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
