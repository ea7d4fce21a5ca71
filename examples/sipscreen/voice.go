package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

type voiceOptions struct {
	digits     int
	untestable string
	agent      sipmsg.URI
	relaySRTP  bool
	login      sipmsg.Credentials
}

func (v *voiceOptions) register(flags *flag.FlagSet) {
	flags.IntVar(&v.digits, "voice-digits", 3, "ask for `N` digits in the voice test")
	flags.StringVar(&v.untestable, "untestable", "", "what a caller gets whom the voice test cannot serve: `pass|label|divert|reject` (default: 488, or 480 when full)")
	flags.TextVar(&v.agent, "voice-agent", sipmsg.URI{}, "leave the voice test to the sipscreen at `URI`, which has the same seal-keys.txt")
	flags.BoolVar(&v.relaySRTP, "relay-srtp", false, "carry the audio of joined SRTP calls, for a trunk that ignores a new key")
	flags.StringVar(&v.login.Username, "bridge-user", "", "log in as `NAME` when -next challenges a tested call from -trust")
	flags.StringVar(&v.login.Password, "bridge-password", "", "that user's `PASSWORD`: put it in -config or SIPSCREEN_BRIDGE_PASSWORD")
}

func (v *voiceOptions) validate() error {
	switch {
	case v.digits < 1 || v.digits > 10:
		return fmt.Errorf("-voice-digits is %d, not from 1 to 10", v.digits)
	case !slices.Contains([]string{"", "pass", "label", "divert", "reject"}, v.untestable):
		return fmt.Errorf("-untestable is %q, not pass, label, divert or reject", v.untestable)
	case (v.login.Username == "") != (v.login.Password == ""):
		return errors.New("-bridge-user and -bridge-password need each other")
	}
	return nil
}

// testsHere reports whether this node answers calls to test them.
func (o *options) testsHere() bool { return o.usesVoice() && o.media.agent.IsZero() }

func (s *screen) voiceTest(challenger *captcha.Challenger) (sipmsg.Treatment, error) {
	if !s.testsHere() {
		redirect, err := challenger.Gate().Redirect(s.media.agent, challenger)
		if err != nil {
			return nil, inFlag("-voice-agent", err)
		}
		return redirect, nil
	}
	config := voice.Config{
		Digits: s.media.digits, MaxCalls: s.media.calls, Speaker: s.talk.speaker, NonCalls: challenger, PageURL: s.baseURL + "/voice",
		CanAnswer: s.talk.agent.CanAnswer, Learner: &s.talk.learner, Logger: s.logger, Observe: s.countVoiceTests(),
		JoinAnonymous: s.media.login.Username != "",
	}
	var err error
	if config.Untestable, err = s.untestable(); err != nil {
		return nil, err
	}
	if !s.next.IsZero() {
		if config.Bridge, err = s.bridge(); err != nil {
			return nil, err
		}
	}
	tester, err := voice.New(challenger.Gate(), config)
	if err != nil {
		return nil, err
	}
	s.pages.Handle("/voice/", tester)
	return tester, nil
}

func (s *screen) untestable() (sipmsg.Treatment, error) {
	switch s.media.untestable {
	case "pass":
		return sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
			return sipmsg.Passed("untestable"), nil
		}), nil
	case "label":
		return s.scoring.label, nil
	case "divert":
		if s.scoring.divert == nil {
			return nil, errors.New("-untestable divert needs -divert")
		}
		return s.scoring.divert, nil
	case "reject":
		return s.rejection(), nil
	}
	s.logger.Warn("callers whom the voice test cannot serve get 488, or 480 when it is full: -untestable label is recommended")
	return nil, nil
}

func (s *screen) bridge() (sipmsg.Bridge, error) {
	if s.media.login.Username != "" && len(s.trust) == 0 {
		return nil, errors.New("-bridge-user needs -trust, the trunks for whose calls it logs in")
	}
	// Nodes may share a -state, and a call belongs to the address that its parties send to.
	dir := s.state.Path(filepath.Join("calls", url.QueryEscape(s.publicHost+s.sockets.Addr.String())))
	config := sipgocall.BridgeConfig{RelaySRTP: s.media.relaySRTP, Dir: dir, Learner: &s.talk.learner, Credentials: s.media.login}
	bridge, err := sipgocall.NewBridge(s.talk.agent, s.throughProxy, config)
	if err != nil {
		return nil, inFlag("-state", err)
	}
	s.meters.gauge("joined_calls", "Calls that the voice test has joined to their callee, and that are still up.", bridge.Calls)
	s.meters.counter("joined_call_file_errors", "Failures to keep or resume a joined call's file.", func() uint64 { return uint64(bridge.DirErrors()) })
	return bridge, nil
}

// throughProxy routes the call to the callee. The proxy takes it to each -next in turn, wherever it
// is addressed, so the address only says on which side of a NAT the PBX is.
func (s *screen) throughProxy(ctx context.Context, invite sipmsg.Request) ([]sipmsg.URI, error) {
	invite.RemoveHeader(sipnode.HopHeader) // a caller must not choose where the call goes
	if s.verstat {
		if _, err := s.trusted.Verstat(nil).Filter(ctx, invite); err != nil {
			return nil, err
		}
	}
	to := invite.Origin().Addr
	if addr, err := netip.ParseAddr(strings.Trim(s.next.Host(), "[]")); err == nil {
		to = netip.AddrPortFrom(addr, uint16(cmp.Or(s.next.Port(), 5060)))
	}
	hop, err := sipmsg.ParseURI("sip:" + to.String())
	return []sipmsg.URI{hop}, err
}

func (s *screen) countVoiceTests() func(context.Context, voice.Event) {
	opts := prometheus.CounterOpts{Namespace: namespace, Name: "voice_tests_total", Help: "Voice tests, by result and by the status of the call to the callee."}
	tests := promauto.With(s.meters.registry).NewCounterVec(opts, []string{"result", "callee_code"})
	return func(_ context.Context, e voice.Event) {
		code := ""
		if e.Status != 0 {
			code = strconv.Itoa(e.Status)
		}
		tests.WithLabelValues(e.Result.String(), code).Inc()
	}
}

// laterGuard is the Guard as a learner, for the tester and the bridge, which are made before it.
type laterGuard struct{ atomic.Pointer[sipguard.Guard] }

func (g *laterGuard) Ended(a sipmsg.Attempt, e sipmsg.Ending) {
	if guard := g.Load(); guard != nil { // a resumed call may end during a slow start
		guard.Ended(a, e)
	}
}
