package captcha_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestIssuingStoresAndRendersNothing(t *testing.T) {
	store, renders := newSpyStore(t), 0
	d := newDesk(t, captcha.Config{Store: store}, drawn(func() error { renders++; return nil }))
	for _, transport := range []sipmsg.Transport{sipmsg.UDP, sipmsg.TCP} {
		assert.NotEmpty(t, d.challenge(siptest.Over(transport)).Tests[0].Media[0].URI)
	}
	assert.Zero(t, store.writes.Load())
	assert.Zero(t, renders)
}

func TestDefaultChallengeHasAPictureAndASound(t *testing.T) {
	d := newDesk(t, captcha.Config{Code: 428}, puzzle.Default()...)
	assert.Equal(t, 428, d.invite().Reply.Code)
	challenge := d.challenge()
	assert.Equal(t, 1, challenge.MinTests)
	require.Len(t, challenge.Tests, 2)
	for i, magic := range []string{"\x89PNG", "RIFF"} {
		test := challenge.Tests[i]
		assert.False(t, test.Required)
		download := d.get(test.Media[0].URI)
		assert.Equal(t, test.Media[0].Type, download.Header().Get("Content-Type"))
		assert.True(t, strings.HasPrefix(download.Body.String(), magic), test.Kind)
		assert.Equal(t, download.Body.Bytes(), d.get(test.Media[0].URI).Body.Bytes(), "a second download is no second view")
	}
}

func TestEachPuzzleHasItsOwnNumbers(t *testing.T) {
	d := newDesk(t, captcha.Config{}, echo(captcha.QA), echo(captcha.QA))
	seen := map[string]bool{}
	for range 50 {
		for _, test := range d.challenge().Tests {
			seen[string(test.Media[0].Data)] = true
		}
	}
	assert.Len(t, seen, 100)
}

func TestReplyFitsInADatagram(t *testing.T) {
	d := newDesk(t, captcha.Config{MaxRate: math.Inf(1)}, puzzle.Default()...)
	for _, header := range []string{"Via", "Record-Route"} {
		bodies, links := 0, 0
		for padding := 1; padding < 600; padding += 7 {
			req := siptest.Invite()
			require.NoError(t, req.AddHeader(header, "SIP/2.0/UDP "+strings.Repeat("p", padding)))
			reply := d.filter(req).Reply
			res := siptest.Response(req, reply)
			assert.LessOrEqual(t, len(res.String()), sipmsg.MaxUDPBytes)
			if _, linked := captcha.FindLink(res); linked {
				assert.Empty(t, reply.Body)
				links++
			} else {
				bodies++
			}
		}
		assert.Positive(t, bodies, header)
		assert.Positive(t, links, header)
	}
}

func TestLargeDocumentGoesByLinkOverUDPOnly(t *testing.T) {
	d := newDesk(t, captcha.Config{}, echo(captcha.QA), puzzle.OCR(), puzzle.Speech(), puzzle.Tones(), puzzle.PictureSum())
	assert.Len(t, d.challenge(siptest.Over(sipmsg.TCP)).Tests, 5)

	verdict := d.invite()
	url := baseURL + "/" + verdict.Reference
	assert.Equal(t, []sipmsg.Header{{Name: "Call-Info", Value: "<" + url + ">;purpose=captcha"}, {Name: "Expires", Value: "180"}}, verdict.Reply.Headers)
	download := d.get(url)
	assert.Equal(t, captcha.ChallengeType, download.Header().Get("Content-Type"))
	challenge, err := captcha.ParseChallenge(download.Body.Bytes())
	require.NoError(t, err)
	assert.Equal(t, "solved", d.invite(rightAnswer(challenge)).Reason)
}

func TestContentIsInlineOnConnections(t *testing.T) {
	var renderErr error
	d := newDesk(t, captcha.Config{Inline: []captcha.Kind{captcha.OCR}}, drawn(func() error { return renderErr }), puzzle.Tones())
	assert.Empty(t, d.challenge().Tests[0].Media[0].Data, "over UDP")

	challenge := d.challenge(siptest.Over(sipmsg.TLS))
	assert.Empty(t, challenge.Tests[0].Media[0].URI)
	assert.NotEmpty(t, challenge.Tests[1].Media[0].URI, "a kind that is not listed")

	renderErr = errDown
	assert.NotEmpty(t, d.challenge(siptest.Over(sipmsg.TCP)).Tests[0].Media[0].URI, "when rendering fails")
	assert.Equal(t, "solved", d.invite(rightAnswer(challenge)).Reason)
}

func TestIssuingAllocatesLittle(t *testing.T) {
	testenv.SkipUnderRace(t)
	d := newDesk(t, captcha.Config{MaxRate: math.Inf(1)}, puzzle.Default()...)
	req := siptest.Invite()
	allocations := testing.AllocsPerRun(100, func() { d.filter(req) })
	assert.LessOrEqual(t, allocations, 55.0)
}
