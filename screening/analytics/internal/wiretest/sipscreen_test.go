package wiretest

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

const dialler = "+13035550142"

// A node is a sipscreen between a carrier and a PBX.
type node struct {
	*rig.Server
	t       *testing.T
	pbx     *testphone.Phone
	carrier *testphone.Phone
	metrics string
}

func start(t *testing.T, args ...string) *node {
	n := &node{t: t, pbx: testphone.New(t), carrier: testphone.New(t), metrics: rig.FreeAddr(t)}
	n.Server = rig.Serve(t, "sipscreen", append(args, "-next", "sip:"+n.pbx.Addr, "-outbound", "sip:"+n.carrier.Addr, "-metrics", n.metrics)...)
	return n
}

func uri(number string) string { return "sip:" + number + "@example.com" }
func subscriber(n int) string  { return fmt.Sprintf("+120255501%02d", n) }

// ring places a call that must reach the PBX, which answers with code. It returns what the PBX got.
func (n *node) ring(caller string, callee, code int, options ...siptest.Option) *testphone.Message {
	phone := testphone.New(n.t)
	invite := phone.Request("INVITE", append(options, siptest.From(uri(caller)), siptest.Target(uri(subscriber(callee))))...)
	phone.Send(n.SIP, invite)
	got := n.pbx.Expect("INVITE")
	for got.Value("Call-ID") != invite.Values("Call-ID")[0] { // a retransmission of an earlier call
		got = n.pbx.Expect("INVITE")
	}
	got.Answer(code)
	phone.Expect(fmt.Sprint(code, " INVITE"))
	return got
}

func (n *node) refuses(caller string, callee int) {
	res := rig.Ask(n.t, n.SIP, "INVITE", siptest.From(uri(caller)), siptest.Target(uri(subscriber(callee))))
	assert.Equal(n.t, 608, res.Code())
}

func (n *node) dial(from int, number string, options ...siptest.Option) {
	n.pbx.Send(n.SIP, n.pbx.Request("INVITE", append(options, siptest.From(uri(subscriber(from))), siptest.Target(uri(number)))...))
}

func (n *node) awaitMetric(line string) {
	n.WaitUntil(line, func() bool {
		res, err := http.Get("http://" + n.metrics + "/metrics")
		require.NoError(n.t, err)
		body, err := io.ReadAll(res.Body)
		require.NoError(n.t, err)
		require.NoError(n.t, res.Body.Close())
		return assert.Regexp(new(assert.CollectT), "\nsipguard_"+line, string(body))
	})
}

func TestReportsGetADiallerLabelledThenBlockedForGood(t *testing.T) {
	t.Parallel()
	n := start(t, "-analytics", "-label", "[SPAM]")
	first := n.ring(dialler, 0, 607, siptest.Header("Call-Info", "<data:,>;purpose=info;type=emergency-alert"))
	assert.NotContains(t, first.Value("From"), "SPAM")
	assert.Empty(t, first.Value("Call-Info"))
	n.refuses(dialler, 0)
	n.ring(dialler, 1, 607)
	n.ring(dialler, 2, 607)
	for callee := 3; callee <= 4; callee++ { // the second deserves a challenge, and no test was chosen
		got := n.ring(dialler, callee, 607)
		assert.Contains(t, got.Value("From"), `"[SPAM] `)
		assert.Regexp(t, `^<data:,>;purpose=info;type=spam;confidence=[5-8]\d;source=127.0.0.1$`, got.Value("Call-Info"))
	}
	n.refuses(dialler, 5)
	n.WaitFor(`score=100 reasons="reported+`)
	n.awaitMetric(`score_reasons_total\{reason="reported",severity="block"\} 1`)

	require.NoError(t, n.Stop())
	n.Restart()
	n.refuses(dialler, 6)
}

func TestFeatureCodeReportsTheLastCaller(t *testing.T) {
	t.Parallel()
	const onlyG729 = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 18\r\n"
	n := start(t, "-analytics")
	n.dial(0, "*607")
	n.pbx.Expect("604 INVITE")
	n.ring(dialler, 0, 486)
	n.dial(0, "%2A607", siptest.Body("application/sdp", []byte(onlyG729)))
	n.pbx.Expect("603 INVITE")
	n.refuses(dialler, 0)
	n.ring(dialler, 1, 486)
	assert.Empty(t, n.carrier.Unread())
}

func TestFeatureCodeIsConfirmedWithATone(t *testing.T) {
	t.Parallel()
	n := start(t, "-analytics")
	n.ring(dialler, 0, 486)
	leg, res := testphone.PlaceFrom(n.pbx, n.SIP, uri("*607"), testphone.PCMU, "From: <"+uri(subscriber(0))+">;tag=1")
	require.Equal(t, 200, res.Code())
	leg.Accept("BYE", "")
	assert.Greater(t, slices.Max(leg.Audio.Sound()), int16(4000))
	n.refuses(dialler, 0)
	assert.Empty(t, n.carrier.Unread())
}

func TestEmergencyCallOutlastsAKillWithAnalyticsOff(t *testing.T) {
	t.Parallel()
	n := start(t, "-unknown", "reject")
	n.dial(0, "911")
	n.carrier.Expect("INVITE").Answer(486)
	n.WaitUntil("the call is on disk", func() bool {
		const noRecords = 31 // bytes
		info, err := os.Stat(filepath.Join(n.State, "emergency.state"))
		return err == nil && info.Size() > noRecords
	})
	n.Kill()
	n.Restart()
	n.ring(dialler, 0, 486)
	n.refuses(dialler, 1)
}

func TestNodesOnOneRedisLearnFromEachOther(t *testing.T) {
	t.Parallel()
	redis := rig.Redis(t)
	a, b := start(t, "-analytics", "-redis", redis.URL), start(t, "-analytics", "-redis", redis.URL)
	for callee := range 5 {
		a.ring(dialler, callee, 607)
	}
	a.ring("+13035550143", 9, 486) // the log keeps its order, so whoever has this has the rest
	taught := time.Now()
	b.awaitMetric("analytics_numbers 2")
	t.Log("the other node knew after", time.Since(taught))
	b.refuses(dialler, 5)

	b.dial(6, "112")
	a.awaitMetric("emergency_numbers 1")
	a.ring(dialler, 6, 486)

	redis.Stop()
	a.awaitMetric("analytics_store_failures_total [1-9]")
	a.WaitFor("the store fails")
	a.ring("+13035550144", 7, 486)
	a.refuses(dialler, 7)
}

func TestStrangerIsLabelledOrDivertedInA302(t *testing.T) {
	t.Parallel()
	screen := rig.Serve(t, "sipscreen", "-unknown", "divert", "-divert", "sip:voicemail@pbx.example.com")
	res := rig.Ask(t, screen.SIP, "INVITE", siptest.From(uri(dialler)), siptest.Target(uri(subscriber(0))))
	assert.Equal(t, 302, res.Code())
	assert.NotContains(t, testphone.Value(res, "From"), "Spam")
	assert.Contains(t, testphone.Value(res, "Contact"), "<sip:voicemail@pbx.example.com?From=%22Spam%3F%20")
	assert.Equal(t, "<"+uri(subscriber(0))+">;reason=deflection;counter=1", testphone.Value(res, "Diversion"))
}

func TestSuspectSaysWhatAHighScoreGets(t *testing.T) {
	t.Parallel()
	const impossible = "+11115550142"
	suspect := []string{"-analytics", "-thresholds", "50,70,101", "-divert", "sip:desk@example.com", "-suspect"}
	n := start(t, append(suspect, "divert")...)
	assert.Equal(t, "sip:desk@example.com", n.ring(impossible, 0, 486).Request().RequestURI())
	assert.Equal(t, uri(subscriber(0)), n.ring(dialler, 0, 486).Request().RequestURI())

	n = start(t, append(suspect, "challenge")...)
	assert.Equal(t, 419, rig.Ask(t, n.SIP, "INVITE", siptest.From(uri(impossible))).Code())
	n.ring(dialler, 0, 486)

	n = start(t, append(suspect, "voice")...)
	testphone.Place(t, n.SIP, testphone.PCMU, "From: <"+uri(impossible)+">;tag=1")
	assert.NotContains(t, n.pbx.Unread(), "INVITE")
	n.ring(dialler, 0, 486)
}

func TestAnswersToChallengesMoveTheScore(t *testing.T) {
	t.Parallel()
	n := start(t, "-analytics", "-unknown", "challenge", "-questions", rig.File(t, "questions.txt", "What colour is snow?\twhite\n"))
	answer := func(caller, text string) siptest.Option {
		challenge, found, err := captcha.FindChallenge(rig.Ask(t, n.SIP, "INVITE", siptest.From(uri(caller))))
		require.NoError(t, err)
		require.True(t, found)
		return siptest.Header("Captcha", captcha.Answer{ID: challenge.ID, Text: text}.String())
	}
	rig.Ask(t, n.SIP, "INVITE", siptest.From(uri(dialler)), answer(dialler, "black"))
	answer(dialler, "")
	n.awaitMetric(`score_reasons_total\{reason="failed-tests"`)

	const person = "+19005550143" // a premium number, so that it has points to lose
	n.ring(person, 1, 486, answer(person, "white"))
	n.carrier.Send(n.SIP, n.carrier.Request("INVITE", siptest.From(uri(person)), siptest.Target(uri(subscriber(2)))))
	n.awaitMetric(`score_reasons_total\{reason="passed-tests"`)
}

func TestRedisAloneSharesEmergencyCalls(t *testing.T) {
	t.Parallel()
	redis := rig.Redis(t)
	edge := rig.Serve(t, "sipscreen", "-redis", redis.URL, "-unknown", "reject")
	assert.NotContains(t, edge.Output(), "no effect")
	start(t, "-redis", redis.URL).dial(0, "911")
	edge.WaitUntil("let the call back through", func() bool {
		return rig.Ask(t, edge.SIP, "INVITE", siptest.From(uri(dialler)), siptest.Target(uri(subscriber(0)))).Code() == 302
	})
}
