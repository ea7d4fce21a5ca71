package captcha_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestDownloadHoldsThePuzzleThatIsGraded(t *testing.T) {
	d := newDesk(t, captcha.Config{}, drawn(succeed))
	verdict, challenge := d.invite(), d.challenge()
	download := d.get(challenge.Tests[0].Media[0].URI)
	assert.Equal(t, "no-store", download.Header().Get("Cache-Control"))
	assert.Equal(t, "nosniff", download.Header().Get("X-Content-Type-Options"))
	assert.NotContains(t, string(verdict.Reply.Body), d.get(baseURL+"/"+verdict.Reference+".0").Body.String())
	assert.Equal(t, "solved", d.invite(answering(challenge.ID, download.Body.String())).Reason)
}

func TestEveryNodeServesTheSameBytes(t *testing.T) {
	config, puzzles := captcha.Config{Keys: seal.NewKeyring()}, []captcha.Generator{puzzle.PictureSum(), puzzle.Tones()}
	here, there := newDesk(t, config, puzzles...), newDesk(t, config, puzzles...)
	for _, test := range here.challenge().Tests {
		download := there.get(test.Media[0].URI)
		assert.Equal(t, http.StatusOK, download.Code)
		assert.Equal(t, here.get(test.Media[0].URI).Body.Bytes(), download.Body.Bytes())
	}
}

func TestHandlerServesOnlyOpenChallenges(t *testing.T) {
	d := newDesk(t, captcha.Config{}, drawn(succeed), echo(captcha.QA))
	url := baseURL + "/" + d.challenge().ID
	foreign := baseURL + "/" + newDesk(t, captcha.Config{}).challenge().ID
	for _, missing := range []string{baseURL + "/", baseURL + "/guess", foreign, foreign + ".0", url + ".1", url + ".2", url + ".-1", url + ".png"} {
		assert.Equal(t, http.StatusNotFound, d.get(missing).Code, missing)
	}
	post := httptest.NewRecorder()
	d.ServeHTTP(post, httptest.NewRequest(http.MethodPost, url, nil))
	assert.Equal(t, http.StatusMethodNotAllowed, post.Code)

	assert.Equal(t, http.StatusOK, d.get(url+".0").Code)
	d.clock.Advance(3 * time.Minute)
	assert.Equal(t, http.StatusNotFound, d.get(url+".0").Code)
}

func TestFailedRenderingKeepsItsCauseFromTheCaller(t *testing.T) {
	d := newDesk(t, captcha.Config{MaxRenders: 1}, drawn(func() error { return errDown }))
	url := d.challenge().Tests[0].Media[0].URI
	for range 2 { // the second shows that the turn was given back
		download := d.get(url)
		assert.Equal(t, http.StatusInternalServerError, download.Code)
		assert.NotContains(t, download.Body.String(), errDown.Error())
	}
}

func TestDownloadsAreLimitedBySource(t *testing.T) {
	d := newDesk(t, captcha.Config{MaxBurst: 2}, drawn(succeed))
	url := d.challenge().Tests[0].Media[0].URI
	assert.Equal(t, http.StatusOK, d.get(url).Code)
	assert.Equal(t, http.StatusNotFound, d.get(baseURL+"/guess").Code)
	refused := d.get(url)
	assert.Equal(t, http.StatusTooManyRequests, refused.Code)
	assert.Equal(t, "1", refused.Header().Get("Retry-After"))
	assert.Equal(t, "challenged", d.invite().Reason, "calls have an allowance of their own")
}

func TestFloodOfDownloadsStaysWithinItsCaps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var rendering atomic.Int32
		release := make(chan struct{})
		stuck := drawn(func() error { rendering.Add(1); <-release; return nil })
		config := captcha.Config{MaxRenders: 2, MaxDownloads: 10, Inline: []captcha.Kind{captcha.OCR}, Trust: trusting(t, "192.0.2.0/24")}
		d := newDesk(t, config, echo(captcha.QA), stuck)
		url := d.challenge().Tests[1].Media[0].URI

		statuses := make(chan int, 1000)
		for range cap(statuses) {
			go func() { statuses <- d.get(url).Code }()
		}
		synctest.Wait()
		assert.EqualValues(t, 2, rendering.Load())
		assert.Len(t, statuses, 990, "all beyond MaxDownloads are refused at once")

		inline := d.challenge(siptest.Over(sipmsg.TCP))
		assert.True(t, strings.HasPrefix(inline.Tests[1].Media[0].URI, baseURL), "a call does not wait for a renderer")
		assert.Equal(t, "solved", d.invite(rightAnswer(inline)).Reason)

		for range 998 { // those that wait give up
			assert.Equal(t, http.StatusServiceUnavailable, <-statuses)
		}
		close(release)
		assert.Equal(t, []int{http.StatusOK, http.StatusOK}, []int{<-statuses, <-statuses})
		assert.Equal(t, http.StatusOK, d.get(url).Code)
	})
}
