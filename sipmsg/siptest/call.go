package siptest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Script says how the caller of a [Call] behaves. The zero value is a telephone that takes audio,
// follows a REFER, and presses nothing.
type Script struct {
	// Media is what the caller takes. The default is audio.
	Media sipmsg.Media

	// ProgressErr, AnswerErr and ReferErr are returned by those methods: for instance
	// [sipmsg.ErrNoMedia] and [sipmsg.ErrTransferFailed].
	ProgressErr, AnswerErr, ReferErr error

	// Hear and Read are called as each piece of audio or text begins. They may call [Call.Press]
	// and [Call.End].
	Hear func(call *Call, audio sipmsg.Audio)
	Read func(call *Call, text string)

	// RealTime makes Play take as long as its audio, which costs nothing under testing/synctest.
	RealTime bool
}

// A Transcript is what a flow did to a [Call].
type Transcript struct {
	// Signals are the SIP messages sent, in order: "183", "200", "REFER", "BYE" or a refusal's code.
	Signals []string

	Audio   sipmsg.Audio // all that was played
	Text    string       // all that was written
	ReferTo string
	Refusal sipmsg.Reply
}

// A Call is a [sipmsg.Call] with a scripted caller and no network. It is safe for concurrent use.
type Call struct {
	req    sipmsg.Request
	script Script
	keys   chan rune
	ended  chan struct{}
	end    func()

	mu         sync.Mutex
	transcript Transcript
}

// NewCall returns the call that req starts.
func NewCall(req sipmsg.Request, script Script) *Call {
	if script.Media == (sipmsg.Media{}) {
		script.Media.Audio = true
	}
	c := &Call{req: req, script: script, keys: make(chan rune, 1024), ended: make(chan struct{})}
	c.end = sync.OnceFunc(func() { close(c.ended) })
	return c
}

// Run does with a verdict what an adapter does: it runs the Flow, if there is one, and then hangs
// up or sends the Reply. It returns the flow's error.
func (c *Call) Run(ctx context.Context, verdict sipmsg.Verdict) (err error) {
	if verdict.Flow != nil {
		err = verdict.Flow(ctx, c)
	}
	if c.Hangup(ctx) != nil && verdict.Action == sipmsg.Answer {
		_ = c.Reject(verdict.Reply) // fails only if the call has ended
	}
	return err
}

// Press queues keys, or characters of text, for ReadKey. At most 1,024 may wait.
func (c *Call) Press(keys string) {
	for _, key := range keys {
		select {
		case c.keys <- key:
		default:
			panic("siptest: too many unread keys")
		}
	}
}

// End makes the caller cancel or hang up.
func (c *Call) End() { c.end() }

// Transcript returns what has been sent so far.
func (c *Call) Transcript() Transcript {
	c.mu.Lock()
	defer c.mu.Unlock()
	t := c.transcript
	t.Signals, t.Audio = slices.Clone(t.Signals), slices.Clone(t.Audio)
	return t
}

// Request returns the INVITE.
func (c *Call) Request() sipmsg.Request { return c.req }

// Progress records a 183, if the INVITE has "Supported: 100rel".
func (c *Call) Progress(ctx context.Context) (sipmsg.Media, error) {
	if !sipmsg.SupportsEarlyMedia(c.req) {
		return sipmsg.Media{}, sipmsg.ErrNoEarlyMedia
	}
	return c.setUp(ctx, "183", c.script.ProgressErr)
}

// Answer records a 200, or a 488 if the script's AnswerErr is [sipmsg.ErrNoMedia].
func (c *Call) Answer(ctx context.Context) (sipmsg.Media, error) {
	if errors.Is(c.script.AnswerErr, sipmsg.ErrNoMedia) {
		_ = c.Reject(sipmsg.Reply{Code: 488, Reason: "Not Acceptable Here"})
		return sipmsg.Media{}, c.script.AnswerErr
	}
	return c.setUp(ctx, "200", c.script.AnswerErr)
}

func (c *Call) setUp(ctx context.Context, signal string, scripted error) (sipmsg.Media, error) {
	if err := errors.Join(scripted, ctx.Err()); err != nil {
		return sipmsg.Media{}, err
	}
	if err := c.signal(signal, false, nil); err != nil {
		return sipmsg.Media{}, err
	}
	return c.script.Media, nil
}

// Play records the audio.
func (c *Call) Play(ctx context.Context, audio sipmsg.Audio) error {
	if err := c.media(ctx, c.script.Media.Audio, func(t *Transcript) { t.Audio = append(t.Audio, audio...) }); err != nil {
		return err
	}
	if c.script.Hear != nil {
		c.script.Hear(c, audio)
	}
	if c.script.RealTime {
		select {
		case <-time.After(audio.Duration()):
		case <-c.ended:
		case <-ctx.Done():
		}
	}
	return c.check(ctx)
}

// SendText records the text.
func (c *Call) SendText(ctx context.Context, text string) error {
	if err := c.media(ctx, c.script.Media.Text, func(t *Transcript) { t.Text += text }); err != nil {
		return err
	}
	if c.script.Read != nil {
		c.script.Read(c, text)
	}
	return c.check(ctx)
}

// ReadKey waits for [Call.Press].
func (c *Call) ReadKey(ctx context.Context) (rune, error) {
	if err := c.check(ctx); err != nil {
		return 0, err
	}
	select {
	case key := <-c.keys:
		return key, nil
	case <-c.ended:
	case <-ctx.Done():
	}
	return 0, c.check(ctx)
}

// Refer records a REFER.
func (c *Call) Refer(ctx context.Context, uri string) error {
	if err := c.check(ctx); err != nil {
		return err
	}
	if err := c.signal("REFER", true, func(t *Transcript) { t.ReferTo = uri }); err != nil {
		return err
	}
	return c.script.ReferErr
}

// Reject records the refusal and ends the call.
func (c *Call) Reject(reply sipmsg.Reply) error {
	return c.signal(fmt.Sprint(reply.Code), false, func(t *Transcript) {
		t.Refusal = reply
		c.end()
	})
}

// Hangup records a BYE and ends the call.
func (c *Call) Hangup(context.Context) error {
	return c.signal("BYE", true, func(*Transcript) { c.end() })
}

func (c *Call) check(ctx context.Context) error {
	select {
	case <-c.ended:
		return sipmsg.ErrCallEnded
	default:
		return ctx.Err()
	}
}

// signal refuses what a real call would, so that a flow's mistake shows in its test.
func (c *Call) signal(name string, needsAnswer bool, record func(*Transcript)) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.check(context.Background()); err != nil {
		return err
	}
	if slices.Contains(c.transcript.Signals, "200") != needsAnswer {
		return fmt.Errorf("siptest: %s cannot follow %q", name, c.transcript.Signals)
	}
	c.transcript.Signals = append(c.transcript.Signals, name)
	if record != nil {
		record(&c.transcript)
	}
	return nil
}

func (c *Call) media(ctx context.Context, taken bool, record func(*Transcript)) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.check(ctx); err != nil {
		return err
	}
	if !taken || len(c.transcript.Signals) == 0 {
		return sipmsg.ErrNoMedia
	}
	record(&c.transcript)
	return nil
}
