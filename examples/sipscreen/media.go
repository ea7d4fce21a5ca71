package main

import (
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/jwscard/announce"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

type mediaOptions struct {
	voiceOptions
	announce         bool
	cardRoots        string
	calls            int
	speech           string
	minPort, maxPort int
	public           netip.Addr
}

func (m *mediaOptions) register(flags *flag.FlagSet) {
	flags.BoolVar(&m.announce, "announce", false, "speak a 608, ours or from -next, to -trust and STIR callers who lack sip.608")
	flags.StringVar(&m.cardRoots, "card-roots", "", "announce a 608 from -next if its card leads to the roots in `PEM` (default: -stir-roots and the development CA)")
	m.voiceOptions.register(flags)
	flags.IntVar(&m.calls, "media-calls", 256, "at most `N` announcements at once, and as many voice tests")
	flags.StringVar(&m.speech, "speech", "", "speak with `flite|espeak-ng`, or from the WAV files in a folder (default: built-in prompts)")
	flags.Func("rtp-ports", "use the UDP ports `MIN-MAX` for media (default 16384-32767)", func(text string) error {
		first, last, _ := strings.Cut(text, "-")
		m.minPort, _ = strconv.Atoi(first) // what is not a number gives 0
		m.maxPort, _ = strconv.Atoi(last)
		if m.minPort < 1 || m.maxPort < m.minPort {
			return errors.New("not a range such as 20000-20999")
		}
		return nil
	})
	flags.TextVar(&m.public, "public-rtp", netip.Addr{}, "the `IP` address by which callers reach the media and its calls (default: -public-sip, if that is one)")
}

func (m *mediaOptions) validate() error {
	if m.calls < 1 {
		return fmt.Errorf("-media-calls is %d, not 1 or more", m.calls)
	}
	return m.voiceOptions.validate()
}

func (o *options) mediaNeeds() []need {
	return []need{
		{"voice-agent", "-unknown voice", o.usesVoice()},
		{"voice-digits untestable", "-unknown voice", o.testsHere()},
		{"relay-srtp bridge-user", "-unknown voice and -next", o.testsHere() && slices.Contains(o.given, "next")},
		{"speech", "-announce or -unknown voice", o.media.announce || o.testsHere()},
		{"media-calls rtp-ports public-rtp", "-announce or -unknown voice", o.media.announce || o.testsHere() || o.takesReports()},
		{"card-roots", "-announce and -next", o.media.announce && slices.Contains(o.given, "next")},
	}
}

// talk holds what gives a call media. Each field may be nil.
type talk struct {
	handler   sipgomsg.HandlerConfig // RunFlow
	proxy     proxy.Config           // Edit and Rejected
	intercept func(sipgo.RequestHandler) sipgo.RequestHandler

	agent     *sipgocall.Agent
	speaker   speech.Speaker
	announcer *announce.Announcer
	learner   laterGuard
}

func (s *screen) setUpMedia() (err error) {
	if s.media.announce || s.testsHere() {
		if s.talk.speaker, err = newSpeaker(s.media.speech); err != nil {
			return inFlag("-speech", err)
		}
	} else if !s.takesReports() {
		return nil
	}
	public := s.media.public
	if !public.IsValid() {
		public, _ = netip.ParseAddr(strings.Trim(s.publicHost, "[]")) // stays unset for a host name
	}
	agent, err := sipgocall.New(s.node.UA, sipgocall.Config{
		PublicAddr: public, MinPort: s.media.minPort, MaxPort: s.media.maxPort,
		MaxCalls:    4 * s.media.calls,                          // calls that are ending count too
		SideHeaders: []sipmsg.Header{{Name: sipnode.HopHeader}}, // to the caller, and not to -next
		MaxDuration: 4 * time.Minute,                            // the longest test, and then the longest ringing
		Trust:       s.trusted, Logger: s.logger,
	})
	if err != nil {
		return inFlag("-rtp-ports or -public-rtp", err)
	}
	s.talk.agent, s.talk.handler.RunFlow, s.talk.intercept = agent, agent.RunFlow, agent.Intercept
	s.closers = append(s.closers, agent.Close)
	s.meters.gauge("media_calls", "Announcements and voice tests in progress.", agent.Calls)
	if !s.media.announce {
		return nil
	}
	if len(s.trust) == 0 && s.stirRoots == "" {
		s.logger.Warn("nobody will hear an announcement: set -trust or -stir-roots")
	}
	s.talk.announcer, err = announce.New(announce.Config{Trust: s.trusted, Speaker: s.talk.speaker, MaxCalls: s.media.calls, Logger: s.logger})
	if err != nil || s.next.IsZero() || s.dryRun {
		return err
	}
	return s.announceForNext()
}

func newSpeaker(choice string) (speech.Speaker, error) {
	switch choice {
	case "":
		return speech.Builtin()
	case "flite":
		return speech.NewFlite(speech.EngineConfig{})
	case "espeak-ng":
		return speech.NewESpeak(speech.EngineConfig{})
	}
	if _, err := os.Stat(choice); err != nil {
		return nil, fmt.Errorf("neither flite, espeak-ng nor a folder: %w", err)
	}
	return speech.LoadRecordings(os.DirFS(choice))
}

func (s *screen) rejection() sipmsg.Treatment {
	if s.talk.announcer == nil {
		return s.blocker
	}
	return s.talk.announcer.Blocking(s.blocker)
}
