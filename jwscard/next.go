package jwscard

import (
	"slices"
	"strconv"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
)

// Next is what a caller should do about a response.
type Next uint8

// The things to do.
const (
	NextNothing      Next = iota // the request has not failed
	NextStop                     // no route and no change to the request will help now
	NextAppeal                   // ask for redress: [Verifier.Explain] says whom
	NextAnswer                   // answer the challenge: see captcha.Client
	NextGetConsent               // have the recipients agree: see consent.FindMissing
	NextAuthenticate             // send credentials
	NextShowNumber               // call again without withholding the number (RFC 5079)
	NextReroute                  // try another route, or where a 3xx points
)

func nextNames() []string {
	return []string{"nothing", "stop", "appeal", "answer", "get-consent", "authenticate", "show-number", "reroute"}
}

// String returns the name in lower case, without "Next": "appeal", "get-consent" and so on.
func (n Next) String() string {
	if n > NextReroute {
		return "Next(" + strconv.Itoa(int(n)) + ")"
	}
	return nextNames()[n]
}

// MarshalText returns the text of [Next.String].
func (n Next) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// UnmarshalText reads the text of [Next.String].
func (n *Next) UnmarshalText(text []byte) error {
	return setting.ByName(n, string(text), "jwscard: the next step", nextNames()...)
}

// The statuses of the other defences, which this package does not import.
const (
	statusCaptcha   = 419
	statusAnonymous = 433
	statusConsent   = 470
)

// Classify says what to do next about a response. It fetches nothing, so a dialler can call it for
// every call. It goes by the Reason too, since a gateway may change the status and keep the cause.
//
// Unlike [Outcome.MayReroute], which says what SIP allows, it advises another route only where the
// fault may be this route's. A call that was blocked is not to be tried around the block.
func Classify(res sipmsg.Response) Next {
	code := res.Code()
	is := func(status int) bool { return code == status || hasCause(res, status) }
	_, hasLink := FindLink(res)
	_, isNotice, noticeErr := blocked.FindReason(res)
	switch {
	case code < 300:
		return NextNothing
	case code == StatusUnwanted:
		return NextStop
	case is(StatusRejected) && hasLink, isNotice && noticeErr == nil:
		return NextAppeal
	case is(StatusRejected), is(StatusUnwanted), isNotice:
		return NextStop
	case code == statusCaptcha, code/100 == 4 && hasChallenge(res):
		return NextAnswer
	case is(statusConsent):
		return NextGetConsent
	case code == 401, code == 407:
		return NextAuthenticate
	case is(statusAnonymous), hasReason(res, "Q.850", causeAnonymous):
		return NextShowNumber
	case code >= 600, slices.Contains([]int{404, 410, 480, 484, 485, 486, 487}, code):
		// These speak of the callee, or of the caller's own CANCEL.
		return NextStop
	}
	return NextReroute
}

// hasChallenge knows a CAPTCHA under any status, since its draft was never assigned one. That has
// two spellings of the media type.
func hasChallenge(res sipmsg.Response) bool {
	_, inBody, _ := sipmsg.FindPart(res, "application/captcha-challenge+xml", "application/capcha-challenge+xml")
	_, linked := sipmsg.FindCallInfo(res, "captcha")
	return inBody || linked
}
