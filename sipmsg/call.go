package sipmsg

import (
	"context"
	"errors"
	"slices"
	"time"
)

var (
	// ErrCallEnded means that the call is over: the caller cancelled or hung up, or this side ended it.
	ErrCallEnded = errors.New("sipmsg: call ended")

	// ErrNoMedia means that the caller takes neither audio nor text in a form that this side can send.
	ErrNoMedia = errors.New("sipmsg: no usable media")

	// ErrNoEarlyMedia means that the caller does not support reliable provisional responses (RFC 3262).
	ErrNoEarlyMedia = errors.New("sipmsg: caller lacks 100rel")

	// ErrTransferFailed means that the caller refused a REFER, or tried it and did not get through.
	ErrTransferFailed = errors.New("sipmsg: transfer failed")
)

// A Call is an incoming INVITE and the media that can be exchanged with its sender. Package
// sipgocall implements it on sipgo, siptest has a scripted one, and a softswitch with media of its
// own can implement it to run the announcement and the voice test.
//
// Play, SendText and ReadKey may run at the same time, one goroutine in each. Every method returns
// promptly when its context ends, and with [ErrCallEnded] once the call has.
type Call interface {
	// Request returns the INVITE.
	Request() Request

	// Progress sets up early media with a reliable 183, and returns when the PRACK has come.
	// After any error but ErrCallEnded, such as [ErrNoEarlyMedia] or [ErrNoMedia], the INVITE
	// still awaits its final response.
	Progress(ctx context.Context) (Media, error)

	// Answer sends 200 and returns when the ACK has come. If nothing in the offer fits, it
	// sends 488 instead and returns [ErrNoMedia].
	Answer(ctx context.Context) (Media, error)

	// Play sends audio in real time and returns when it has all been sent. It does not change audio.
	Play(ctx context.Context, audio Audio) error

	// SendText sends real-time text (RFC 4103) and returns when it has all been sent.
	SendText(ctx context.Context, text string) error

	// ReadKey returns the next thing that the caller entered: a key of the keypad (0 to 9, *, #,
	// A to D), or a character of real-time text, where '\b' erases and '\n' ends a line.
	// Keys wait in a queue, so none is missed between two calls.
	ReadKey(ctx context.Context) (rune, error)

	// Refer asks an answered caller to call uri instead (RFC 3515), and waits for the outcome.
	// After [ErrTransferFailed] the call is still up.
	Refer(ctx context.Context, uri string) error

	// Reject ends a call that was not answered with a final response of 300 or more. The response
	// carries the To tag of the 183, whatever reply.ToTag says.
	Reject(reply Reply) error

	// Hangup ends an answered call with BYE.
	Hangup(ctx context.Context) error
}

// SupportsEarlyMedia reports whether an INVITE's sender acknowledges provisional responses
// (RFC 3262), as [Call.Progress] needs.
func SupportsEarlyMedia(req Request) bool {
	options := append(Items(req, "Supported"), Items(req, "Require")...)
	return slices.ContainsFunc(options, func(option string) bool { return equalFold(option, "100rel") })
}

// A Flow talks to a caller. It need not end the call: when it returns, the adapter hangs up an
// answered call and sends the Verdict's Reply to any other. Its error is only logged.
type Flow func(ctx context.Context, call Call) error

// Media says what the caller has agreed to receive. At least one field is true.
type Media struct {
	Audio bool
	Text  bool
}

// SampleRate is the number of samples in a second of [Audio].
const SampleRate = 8000

// Audio is telephone sound: one channel of linear samples at [SampleRate].
type Audio []int16

// Duration returns how long the audio takes to play.
func (a Audio) Duration() time.Duration {
	return time.Duration(len(a)) * (time.Second / SampleRate)
}
