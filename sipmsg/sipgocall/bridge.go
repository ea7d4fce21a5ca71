package sipgocall

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"sync/atomic"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Router says where the call to a callee goes: next hops, which are tried in order. It gets the
// INVITE that will be sent, with the caller's Origin, and may edit its Request-URI and headers.
// After a 3xx it is asked again, with the new target as the Request-URI.
type Router func(ctx context.Context, invite sipmsg.Request) ([]sipmsg.URI, error)

// Through returns the router that sends every call to the same next hops, such as a PBX and its spare.
func Through(hops ...sipmsg.URI) Router {
	return func(context.Context, sipmsg.Request) ([]sipmsg.URI, error) { return hops, nil }
}

// BridgeConfig tunes a [Bridge]. The zero value is ready to use.
type BridgeConfig struct {
	_ [0]func() // not comparable, so that it can grow

	// RelaySRTP keeps the audio of every SRTP caller flowing through the agent, under the key that
	// the caller already has. Set it if your trunk ignores a new key in a re-INVITE, which leaves
	// its callers deaf. It is always done for baresip before 3.12, which does.
	RelaySRTP bool

	// Dir, if not empty, is a folder in which each joined call has a file while it lasts. A bridge
	// that is made on it after a restart or a crash goes on with those calls, so the server must
	// listen at the same address, within a few seconds. No two running bridges may share one.
	Dir string `json:",omitempty"`

	// Learner, with Dir, is told how the calls end that this bridge has resumed, if the context of
	// their Join held a [sipmsg.Attempt]. A stop then does not count as such a call's end: the
	// function given to Join is not called.
	Learner sipmsg.Learner `json:"-"`

	// Credentials answer the 401 and 407 of a PBX that challenges its trunk, inside the call too.
	// They are used only towards the callee, and only for calls from the networks in the agent's
	// Trust. The caller chooses whom to call, so give the account no more rights than the trunk has.
	Credentials sipmsg.Credentials `json:",omitzero"`
}

// A Bridge is the [sipmsg.Bridge] for an agent's calls. It calls the callee in the caller's name,
// and joins the two calls by re-INVITE (RFC 3725), so that media flows between the phones. Their
// signalling keeps passing through [Agent.Intercept] until one of them hangs up.
//
// None of the agent's limits applies to a joined call. It is safe for concurrent use.
type Bridge struct {
	agent  *Agent
	route  Router
	config BridgeConfig

	joined, dirErrors atomic.Int64
}

// NewBridge returns a bridge for the calls of agent.
func NewBridge(agent *Agent, route Router, config BridgeConfig) (*Bridge, error) {
	switch {
	case agent == nil:
		return nil, errors.New("sipgocall: the agent is nil")
	case route == nil:
		return nil, errors.New("sipgocall: the router is nil")
	case config.Credentials == sipmsg.Credentials{}:
	case config.Credentials.Username == "":
		return nil, errors.New("sipgocall: BridgeConfig.Credentials has no Username")
	case len(agent.config.Trust.Networks) == 0:
		return nil, errors.New("sipgocall: BridgeConfig.Credentials are used only for calls from Config.Trust.Networks, which is empty")
	}
	b := &Bridge{agent: agent, route: route, config: config}
	if config.Dir != "" {
		if err := b.resumeAll(); err != nil {
			return nil, fmt.Errorf("sipgocall: BridgeConfig.Dir: %w", err)
		}
	}
	return b, nil
}

// Calls returns the number of joined calls.
func (b *Bridge) Calls() int { return int(b.joined.Load()) }

// DirErrors returns how often a call's file in [BridgeConfig.Dir] could not be written, removed or
// resumed. Each time is logged too.
func (b *Bridge) DirErrors() int64 { return b.dirErrors.Load() }

// Join implements [sipmsg.Bridge]. The status is 503 if no next hop responded, and a 3xx if that
// led to nobody. It is 401 or 407 if [BridgeConfig.Credentials] did not meet the challenge.
func (b *Bridge) Join(ctx context.Context, from sipmsg.Call, ended func(sipmsg.Ending)) (status int, err error) {
	c, ok := from.(*call)
	if !ok || c.agent != b.agent {
		return 0, errors.New("sipgocall: the call is not one of the bridge's agent")
	}
	if err := c.require(answered, "Join"); err != nil {
		return 0, err
	}
	v := b.newConversation(c.dialog, ended)
	if attempt, ok := sipmsg.AttemptFrom(ctx); ok && b.config.Dir != "" && b.config.Learner != nil {
		v.ledger.attempt, _ = json.Marshal(attempt) // without it, the call is only not learnt from
	}
	err = c.during(ctx, func(ctx context.Context) (err error) {
		if status, err = v.dial(ctx, c); err == nil && status == 200 {
			err = v.join(ctx, c)
		}
		return err
	})
	switch {
	case err != nil:
		v.discard()
		return 0, err
	case status != 200:
		v.discard()
		c.mu.Lock()
		c.farewell = []sipmsg.Header{header("Reason", "SIP;cause="+strconv.Itoa(status))} // RFC 3326, Section 3.2
		c.mu.Unlock()
	}
	return status, nil
}

// join offers the caller what the callee has answered. After an error the call is still the flow's.
func (v *conversation) join(ctx context.Context, c *call) error {
	done, err := c.takeTurn(ctx)
	if err != nil {
		return err
	}
	defer done()
	answer, err := v.caller.insist(ctx, v.translate(v.callee, v.answer))
	if err != nil {
		return err
	}
	if !answer.accepted() {
		return fmt.Errorf("%w: the re-INVITE got %d", sipmsg.ErrTransferFailed, answer.Code())
	}
	answer.acknowledge(nil)
	if !v.takeOver(c) {
		return sipmsg.ErrCallEnded
	}
	defer v.save()
	if err := v.settle(answer.description); err != nil {
		v.agent.report(v.over, c.invite, err)
		v.finish(nil, nil)
	}
	return nil
}

// settle tells the callee of what the caller's answer changed, as when it holds a new key. If the
// callee's answer to that moves again, offers could go back and forth for ever. So the caller is
// then asked for an offer, whose answer needs no answer (RFC 3725, Section 7).
func (v *conversation) settle(fromCaller []byte) error {
	offer := v.translate(v.caller, fromCaller)
	if offer == nil || agrees(v.callee.lastSent(), offer) {
		return nil
	}
	answer, err := v.ask(v.callee, offer)
	if err != nil || answer == nil || agrees(v.caller.lastSent(), answer) {
		return err
	}
	fresh, err := v.caller.insist(v.over, nil)
	if err != nil || !fresh.accepted() {
		return refusalOf(fresh, err)
	}
	if answer, err = v.ask(v.callee, v.translate(v.caller, fresh.description)); err != nil {
		answer = v.caller.lastSent()
	}
	fresh.acknowledge(answer)
	return err
}

// ask makes an offer to one party, and returns the answer as the other should get it.
func (v *conversation) ask(d *dialog, offer []byte) ([]byte, error) {
	c, err := d.insist(v.over, offer)
	if err != nil || !c.accepted() {
		return nil, refusalOf(c, err)
	}
	c.acknowledge(d.answerFor(offer))
	return v.translate(d, c.description), nil
}

func refusalOf(c change, err error) error {
	if err != nil {
		return err
	}
	return fmt.Errorf("sipgocall: a re-INVITE to join two calls got %d", c.Code())
}
