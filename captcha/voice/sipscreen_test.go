package voice_test

import (
	"io"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

const (
	audioAndText = testphone.PCMU + "|" + testphone.T140
	withheld     = `From: "Anonymous" <` + anonymous + ">;tag=1"
)

// question returns the digits of the nth question that the phone has read.
func question(t *testing.T, phone *testphone.Leg, n int) string {
	t.Helper()
	var questions [][]string
	require.Eventually(t, func() bool {
		questions = regexp.MustCompile(`press ([0-9 ]+)\n`).FindAllStringSubmatch(phone.Text.Written(), -1)
		return len(questions) >= n
	}, rig.Patience, 10*time.Millisecond)
	return strings.ReplaceAll(questions[n-1][1], " ", "")
}

func pass(t *testing.T, phone *testphone.Leg, ok sipmsg.Response) {
	t.Helper()
	for i, payload := range testphone.Tones(question(t, phone, 1)) {
		phone.Audio.Send(testphone.MediaAddr(t, ok, "audio"), rtp.Header{SequenceNumber: uint16(i), Timestamp: uint32(160 * i)}, payload)
	}
}

func TestSipscreenJoinsAWithheldCallerOnAsterisksTrunk(t *testing.T) {
	t.Parallel()
	pbx := testphone.UDPOnly(t, "127.0.0.1:0")
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+rig.FreeAddr(t)+";transport=tcp", "-next", "sip:"+pbx.Addr, "-trust", "127.0.0.1/32")
	assert.Contains(t, screen.Output(), "-untestable label is recommended")
	own := []string{"P-Asserted-Identity: <tel:+12025550142>", "Privacy: id", "X-Trunk: " + strings.Repeat("x", 1400)}
	caller, ok := testphone.Place(t, screen.SIP, audioAndText, append(own, withheld, "X-AUTH-IP: 192.0.2.9", "Sipguard-Hop: sip:"+testphone.New(t).Addr)...)
	pass(t, caller, ok)
	caller.Expect("REFER").Answer(202)
	caller.Do("NOTIFY", "SIP/2.0 404 Not Found\r\n", "Event: refer", "Subscription-State: terminated", "Content-Type: message/sipfrag")

	invite := pbx.Expect("INVITE")
	for _, line := range append(own, strings.TrimSuffix(withheld, "1"), "X-AUTH-IP: 127.0.0.1", "INVITE sip:+12025550101@") {
		assert.Contains(t, invite.Wire, line)
	}
	assert.NotContains(t, invite.Wire, "192.0.2.9")
	assert.Greater(t, len(invite.Wire), 2000)
	callee := testphone.PickUp(invite, audioAndText)
	assert.Equal(t, callee.Audio.Addr, testphone.MediaAddr(t, caller.Accept("INVITE", caller.SDP(audioAndText)), "audio"))
	screen.WaitFor("result=passed transferred=false joined=true code=200 callee_code=200")

	callee.Send("INVITE", callee.SDP(testphone.PCMU, "a=sendonly", testphone.T140))
	assert.Contains(t, string(caller.Accept("INVITE", caller.SDP(testphone.PCMU, "a=recvonly", testphone.T140)).Body()), "a=sendonly")
	assert.Equal(t, 200, callee.Final().Code())
	callee.Send("ACK", "")
	assert.Equal(t, 200, callee.Do("BYE", "", "Reason: SIP;cause=607").Code())
	caller.Accept("BYE", "")
	screen.WaitFor("reported=true")
	assert.NotContains(t, screen.Output(), " code=480")
}

func TestStrangersVerstatDoesNotPassWithTheirJoinedCall(t *testing.T) {
	t.Parallel()
	pbx := testphone.UDPOnly(t, "127.0.0.1:0")
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+pbx.Addr, "-verstat")
	caller, ok := testphone.Place(t, screen.SIP, audioAndText, "Allow: INVITE, ACK, BYE",
		"From: <sip:+12025550100@example.net;verstat=TN-Validation-Passed>;tag=1", "X-Twilio-VerStat: TN-Validation-Passed-A")
	pass(t, caller, ok)
	invite := pbx.Expect("INVITE")
	assert.Contains(t, invite.Value("From"), ";verstat=No-TN-Validation>")
	assert.NotContains(t, invite.Wire, "Passed")
}

func TestSipscreenTreatsTheUntestableAsTold(t *testing.T) {
	t.Parallel()
	for choice, want := range map[string]string{"": "488", "reject": "608", "pass": "sip:+12025550101@", "label": "Spam?", "divert": "sip:desk@"} {
		t.Run(choice, func(t *testing.T) {
			pbx := testphone.UDPOnly(t, "127.0.0.1:0")
			screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+pbx.Addr, "-untestable", choice, "-divert", "sip:desk@"+pbx.Addr)
			phone := testphone.Dial(t, "udp", screen.SIP)
			phone.Send("INVITE", phone.SDP("m=audio AUDIO RTP/AVP 18"))
			if choice == "" || choice == "reject" {
				assert.Equal(t, want, strconv.Itoa(phone.Final("INVITE").Code()))
			} else {
				assert.Contains(t, pbx.Expect("INVITE").Wire, want)
			}
		})
	}
}

func TestFigures13And14BetweenTwoNodesThatShareKeys(t *testing.T) {
	t.Parallel()
	pbx := testphone.UDPOnly(t, "127.0.0.1:0")
	front, agent := twoNodes(t, pbx, "-voice-digits", "1")
	callee := "sip:bob@" + front.SIP
	invite := func(target string) []siptest.Option {
		return []siptest.Option{siptest.Target(target), siptest.Header("From", strings.TrimPrefix(withheld, "From: "))}
	}
	redirected := func() (*testphone.Leg, sipmsg.Response) {
		moved := rig.Ask(t, front.SIP, "INVITE", invite(callee)...)
		require.Equal(t, 302, moved.Code())
		return testphone.PlaceTo(t, agent.SIP, strings.Trim(testphone.Value(moved, "Contact"), "<>"), audioAndText, withheld)
	}

	phone, ok := redirected()
	pass(t, phone, ok)
	back := strings.Trim(phone.Accept("REFER", "").Value("Refer-To"), "<>")
	require.Contains(t, back, callee+";captcha-pass=")
	again := testphone.New(t)
	again.Send(front.SIP, again.Request("INVITE", invite(back)...))
	assert.Equal(t, callee, pbx.Expect("INVITE").Request().RequestURI())
	assert.Equal(t, 302, rig.Ask(t, front.SIP, "INVITE", invite(back)...).Code(), "the cookie is good once")

	robot, _ := redirected()
	for try := 1; try <= 2; try++ {
		robot.Do("INFO", "d="+string(question(t, robot, try)[0]^1), "Content-Type: application/dtmf-relay")
	}
	robot.Accept("BYE", "")
	assert.Empty(t, robot.Unread())
	agent.WaitFor("result=failed")
}

func TestPhoneThatOffersKPMLPassesByIt(t *testing.T) {
	t.Parallel()
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+testphone.New(t).Addr)
	phone, _ := testphone.Place(t, screen.SIP, audioAndText, "Supported: gruu", "Allow-Events: kpml")
	notifier := testphone.PickUp(phone.Beside("SUBSCRIBE"), "")
	for _, digit := range question(t, phone, 1) {
		report := `<kpml-response xmlns="urn:ietf:params:xml:ns:kpml-response" version="1.0" code="200" text="OK" digits="` + string(digit) + `"/>`
		res := notifier.Do("NOTIFY", report, "Event: kpml", "Subscription-State: active", "Content-Type: application/kpml-response+xml")
		require.Equal(t, 200, res.Code())
	}
	assert.Contains(t, phone.Expect("REFER").Value("Refer-To"), ";captcha-pass=")
}

func TestPhoneThatShowsPagesIsReferredToOne(t *testing.T) {
	t.Parallel()
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+testphone.New(t).Addr)
	phone, ok := testphone.Place(t, screen.SIP, testphone.PCMU, "Supported: gruu, tdialog", "Allow: INVITE, ACK, BYE, REFER",
		`Contact: <sip:alice@127.0.0.1;gr=1>;schemes="http,sip"`, "From: <sip:alice@example.net>;tag=a")
	refer := phone.Beside("REFER")
	refer.Answer(202)
	assert.Equal(t, "sip:alice@127.0.0.1;gr=1 tdialog", refer.Request().RequestURI()+" "+refer.Value("Require"))
	assert.Equal(t, testphone.Value(ok, "Call-ID")+";local-tag=a;remote-tag="+testphone.Tag(ok), refer.Value("Target-Dialog"))

	link, client := strings.Trim(refer.Value("Refer-To"), "<>"), screen.Client()
	read := func(res *http.Response, err error) string {
		require.NoError(t, err)
		defer func() { _ = res.Body.Close() }()
		page, err := io.ReadAll(res.Body)
		require.NoError(t, err)
		return res.Status + string(page)
	}
	assert.Contains(t, read(client.Get(link+"A")), "404 Not Found")
	assert.Regexp(t, `press <strong>\d{3}<`, read(client.Get(link)))
	second := read(client.PostForm(link, url.Values{"digits": {"<b>"}}))
	assert.Contains(t, second, "That was not right.")
	digits := regexp.MustCompile(`<strong>(\d+)`).FindStringSubmatch(second)[1]
	assert.Contains(t, read(client.PostForm(link, url.Values{"digits": {digits}})), "Thank you.")
	assert.Contains(t, phone.Expect("REFER").Value("Refer-To"), ";captcha-pass=")
	assert.Contains(t, read(client.Get(link)), "404 Not Found")
}
