package interop

import (
	"bytes"
	"context"
	"fmt"
	"image/png"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// captchaScreen starts a sipscreen whose one question has the answer "white".
func captchaScreen(t *testing.T, args ...string) *rig.Server {
	t.Helper()
	questions := rig.File(t, "questions.txt", "What colour is snow?\twhite\n")
	return rig.Serve(t, "sipscreen", append(args, "-unknown", "challenge", "-questions", questions)...)
}

// captchaAnswer returns a header that answers the challenge in res.
func captchaAnswer(t *testing.T, res sipmsg.Response, text string) siptest.Option {
	t.Helper()
	challenge, found, err := captcha.FindChallenge(res)
	require.NoError(t, err)
	require.True(t, found, "the response was %d", res.Code())
	return siptest.Header("Captcha", captcha.Answer{ID: challenge.ID, Text: text}.String())
}

func TestSIPpIsChallengedAndGetsThrough(t *testing.T) {
	for name, transport := range map[string]string{"UDP": "u1", "TCP": "t1"} {
		t.Run("INVITE over "+name, func(t *testing.T) {
			callee := rig.StartSIPp(t, "uas")
			s := captchaScreen(t, "-next", "sip:"+callee.Addr)
			rig.RunSIPp(t, "testdata/captcha-invite.xml", s.SIP, "-t", transport)
			callee.Succeeds()
			assert.Contains(t, callee.Messages(), "CSeq: 2 INVITE")
			assert.NotContains(t, callee.Messages(), "CSeq: 1 INVITE")
			assert.NotContains(t, strings.ToLower(callee.Messages()), "captcha")
		})
		t.Run("MESSAGE over "+name, func(t *testing.T) {
			rig.RunSIPp(t, "testdata/captcha-message.xml", captchaScreen(t).SIP, "-t", transport)
		})
	}
}

func TestSipscreenServesItsPuzzlesToAClient(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-unknown", "challenge")
	source, err := fetch.New(fetch.Config{Allow: sipmsg.Networks{netip.MustParsePrefix("127.0.0.1/32")}, TLSRoots: s.Roots(), Timeout: rig.Patience})
	require.NoError(t, err)
	for name, tt := range map[string]struct {
		route  string
		inBody bool
	}{
		"in the body (Figure 11)": {"<sip:a.example.com;lr>", true},
		"by link (Figure 12)":     {strings.Repeat("<sip:proxy.example.com;lr>,", 20) + "<sip:a.example.com;lr>", false},
	} {
		t.Run(name, func(t *testing.T) {
			res := rig.Ask(t, s.SIP, "INVITE", siptest.Header("Record-Route", tt.route))
			require.Equal(t, 419, res.Code())
			assert.Equal(t, tt.inBody, len(res.Body()) > 0)

			shown := map[captcha.Kind][]byte{}
			client, err := captcha.NewClient(func(_ context.Context, test captcha.Test, media captcha.Media) (string, error) {
				shown[test.Kind] = media.Data
				return "", captcha.ErrSkip
			}, captcha.ClientConfig{Source: source})
			require.NoError(t, err)
			_, err = client.Answer(t.Context(), res)
			require.ErrorIs(t, err, captcha.ErrSkip)
			_, err = png.Decode(bytes.NewReader(shown[captcha.OCR]))
			assert.NoError(t, err)
			assert.True(t, bytes.HasPrefix(shown[captcha.SpeechRecog], []byte("RIFF")))
		})
	}
}

// sipgo drops a response over 1,300 bytes, or the adapter cuts it down, so the challenger's measure
// must never be the smaller one.
func TestChallengeSurvivesSipgoAtEverySize(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-unknown", "challenge", "-trust", "127.0.0.1")
	bodies, links := 0, 0
	for padding := 1; padding < 300; padding += 3 {
		res := rig.Ask(t, s.SIP, "MESSAGE", siptest.From(strings.Repeat("n", padding)+" <sip:alice@example.net>"))
		if _, linked := captcha.FindLink(res); linked {
			links++
		} else if assert.NotEmpty(t, res.Body(), "with a name of %d letters", padding) {
			bodies++
		}
	}
	assert.Positive(t, bodies)
	assert.Positive(t, links)
}

func TestTwoSipscreensShareChallengesThroughRedis(t *testing.T) {
	// The trunk has no rate limit, so that nothing but the store can be what refuses an answer.
	args := []string{"-redis", rig.Redis(t).URL, "-trust", "127.0.0.1"}
	first := captchaScreen(t, args...)
	second := captchaScreen(t, append(args, "-state", first.State)...)

	t.Run("a challenge from one is answered at the other", func(t *testing.T) {
		answer := captchaAnswer(t, rig.Ask(t, first.SIP, "INVITE"), "white")
		assert.Equal(t, 302, rig.Ask(t, second.SIP, "INVITE", answer).Code())
		assert.Equal(t, 419, rig.Ask(t, first.SIP, "INVITE", answer).Code(), "the answer is used up")
		assert.Equal(t, 302, rig.Ask(t, first.SIP, "INVITE").Code(), "the caller is remembered")
	})
	t.Run("one of 100 simultaneous right answers is accepted", func(t *testing.T) {
		caller := siptest.From("+12025550150")
		answer := captchaAnswer(t, rig.Ask(t, first.SIP, "INVITE", caller), "white")
		assert.Equal(t, map[int]int{302: 1, 419: 99}, captchaAskAtOnce(t, 100, []string{first.SIP, second.SIP}, caller, answer))
	})
	t.Run("failures add up across both", func(t *testing.T) {
		caller := siptest.From("+12025550151")
		res := rig.Ask(t, first.SIP, "INVITE", caller)
		for _, s := range []*rig.Server{second, first, second} {
			res = rig.Ask(t, s.SIP, "INVITE", caller, captchaAnswer(t, res, "black"))
		}
		assert.Equal(t, 480, res.Code())
	})
}

// captchaAskAtOnce sends n INVITEs from sockets of their own before it reads any response, and
// counts the final status codes.
func captchaAskAtOnce(t *testing.T, n int, servers []string, options ...siptest.Option) map[int]int {
	start, codes := make(chan struct{}), make(chan int, n)
	var group sync.WaitGroup
	for i := range n {
		conn, err := net.Dial("udp", servers[i%len(servers)])
		require.NoError(t, err)
		req := siptest.Invite(append(options, siptest.Source(conn.LocalAddr().String()))...).AppendTo(nil)
		group.Go(func() {
			<-start
			code, err := captchaExchange(conn, req)
			assert.NoError(t, err)
			codes <- code
		})
		t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	}
	close(start)
	group.Wait()
	counts := map[int]int{}
	for range n {
		counts[<-codes]++
	}
	return counts
}

// captchaExchange retransmits as a phone does, since a burst can overflow the server's socket.
func captchaExchange(conn net.Conn, req []byte) (code int, err error) {
	buf := make([]byte, 1<<16)
	for range rig.Patience / time.Second {
		if _, err = conn.Write(req); err != nil {
			return 0, err
		}
		err = conn.SetReadDeadline(time.Now().Add(time.Second))
		for err == nil {
			var n int
			if n, err = conn.Read(buf); err == nil {
				if res, _ := sipmsg.ParseResponse(buf[:n]); res != nil && res.Code() >= 200 {
					return res.Code(), nil
				}
			}
		}
	}
	return 0, fmt.Errorf("no final response: %w", err)
}

func TestSipscreenOutlivesRedis(t *testing.T) {
	const friend = "+12025550111"
	redis := rig.Redis(t, "--appendonly", "no")
	s := captchaScreen(t, "-redis", redis.URL, "-trust", "127.0.0.1", "-allow", rig.File(t, "allow.txt", friend))
	used := captchaAnswer(t, rig.Ask(t, s.SIP, "INVITE"), "white")
	require.Equal(t, 302, rig.Ask(t, s.SIP, "INVITE", used).Code())

	redis.Stop()
	res := rig.Ask(t, s.SIP, "INVITE")
	assert.Equal(t, 503, res.Code())
	assert.Equal(t, []string{"5"}, res.Values("Retry-After"))
	assert.Equal(t, 302, rig.Ask(t, s.SIP, "INVITE", siptest.From(friend)).Code(), "a listed caller needs no store")
	s.WaitFor("captcha: looking up a caller: redisstore: dial tcp " + redis.Addr)

	redis.Start()
	s.WaitUntil("recovery", func() bool { return rig.Ask(t, s.SIP, "MESSAGE").Code() == 419 })
	res = rig.Ask(t, s.SIP, "INVITE", used)
	assert.Equal(t, 419, res.Code(), "Redis has forgotten this answer, and it is still not accepted again")
	assert.Equal(t, 302, rig.Ask(t, s.SIP, "INVITE", captchaAnswer(t, res, "white")).Code())
}
