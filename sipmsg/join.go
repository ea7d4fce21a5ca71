package sipmsg

import "context"

// A Bridge connects an answered caller with the callee, for a caller who cannot be sent there by
// REFER. Package sipgocall has one. A softswitch can use its own.
type Bridge interface {
	// Join calls the party that the call's INVITE names, and returns that party's final status.
	// The caller can be played to meanwhile. If ctx ends first, the callee stops ringing.
	//
	// With 200 the two are talking, and the call is the bridge's: for the flow it has ended, ctx
	// no longer matters, and ended will be called once, when the conversation is over. With any
	// other status, or an error, the call stays the flow's and ended is never called.
	Join(ctx context.Context, call Call, ended func(Ending)) (status int, err error)
}

// A VideoCall is a [Call] that can show digits to a caller who offers video.
type VideoCall interface {
	Call

	// AnswerWithVideo is [Call.Answer], but accepts video too, and reports whether the caller takes it.
	AnswerWithVideo(ctx context.Context) (media Media, video bool, err error)

	// ShowDigits shows the digits in turn, again and again, until ctx or the call ends.
	ShowDigits(ctx context.Context, digits string) error
}

// A PageCall is a [Call] that can have the caller's phone open a web page (RFC 5629, Section 8.1).
type PageCall interface {
	Call

	// ShowsPages reports whether the INVITE says that the phone can.
	ShowsPages() bool

	// ShowPage refers an answered caller to an HTTPS URL, and returns when the phone has agreed.
	// A refusal gives [ErrTransferFailed].
	ShowPage(ctx context.Context, url string) error
}
