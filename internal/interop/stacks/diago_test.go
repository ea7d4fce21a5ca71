package stacks

import (
	"context"
	"encoding/json"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/emiago/diago"
	"github.com/emiago/sipgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/label"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A suspicion is a step that has every call labelled, and keeps what it is taught.
type suspicion chan sipmsg.Ending

func (suspicion) Judge(context.Context, *sipmsg.Attempt) (sipguard.Ruling, bool) {
	return sipguard.Ruling{Rule: "suspect", Severity: sipguard.SeverityLabel, Score: 60}, true
}

func (s suspicion) Ended(_ sipmsg.Attempt, e sipmsg.Ending) { s <- e }

func (s suspicion) next(t *testing.T) (e sipmsg.Ending) {
	select {
	case e = <-s:
	case <-time.After(rig.Patience):
		t.Fatal("the Guard never heard how the call ended")
	}
	return e
}

// serveDiago runs a Guard before a diago server, whose handler gets the verdict's context.
func serveDiago(t *testing.T, handle func(context.Context, *diago.DialogServerSession)) (addr string, endings suspicion) {
	endings = make(suspicion, 8)
	card := jwscard.Card{Name: "Example Telecom", Emails: []string{"redress@example.com"}}
	blocker := must(jwscard.NewBlocker("https://example.com/cards", card, siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{}))
	guard := must(sipguard.New(blocker, sipguard.Config{
		Block: must(sipguard.NewList("+1900*")), Steps: []sipguard.Step{endings}, Label: must(label.New("example.com", label.Config{})),
	}))
	feed := must(sipgomsg.NewFeed(guard, sipgomsg.FeedConfig{EndsWithHandler: true}))
	screen := must(sipgomsg.NewMiddleware(guard, sipgomsg.HandlerConfig{Feed: feed}))

	ua, addr := must(sipgo.NewUA()), rig.FreeAddr(t)
	t.Cleanup(func() { _ = ua.Close() }) // the listener may have closed it
	dg := diago.NewDiago(ua, diago.WithServerRequestMiddleware(screen.Wrap),
		diago.WithTransport(diago.Transport{Transport: "udp", BindHost: "127.0.0.1", BindPort: int(netip.MustParseAddrPort(addr).Port())}))
	require.NoError(t, dg.ServeBackground(t.Context(), func(d *diago.DialogServerSession) { handle(screen.Context(d.InviteRequest), d) }))
	return addr, endings
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestDiagoNeverSeesABlockedCaller(t *testing.T) {
	addr, _ := serveDiago(t, func(context.Context, *diago.DialogServerSession) { t.Error("the handler was called") })
	for tag, want := range map[string]int{"": 608, "invented": 481} {
		call := testphone.Dial(t, "udp", addr)
		call.From, call.ToTag = "sip:+19005550100@example.net", tag
		assert.Equal(t, want, call.Do("INVITE", call.SDP(testphone.PCMU)))
	}
}

func TestDiagoGetsTheVerdictAndTeachesTheGuard(t *testing.T) {
	for _, calleeHangsUp := range []bool{false, true} {
		answered := make(chan struct{})
		addr, endings := serveDiago(t, func(ctx context.Context, d *diago.DialogServerSession) {
			if attempt, ok := sipmsg.AttemptFrom(ctx); assert.True(t, ok) {
				assert.Equal(t, 60, attempt.Score)
			}
			assert.Equal(t, "Spam? +12025550100", d.InviteRequest.From().DisplayName)
			_, err := d.Answer(diago.AnswerOptions{})
			assert.NoError(t, err)
			if close(answered); !calleeHangsUp {
				<-d.Context().Done()
			}
		})
		call := testphone.Dial(t, "udp", addr)
		call.Send("INVITE", call.SDP(testphone.PCMU))
		answer := call.Final("INVITE")
		require.Equal(t, 200, answer.Code())
		assert.Equal(t, []string{"<" + call.From + ">;tag=caller"}, answer.Values("From"))
		call.Send("ACK", "")
		if <-answered; calleeHangsUp {
			call.Expect("BYE", 200)
		} else {
			assert.Equal(t, 200, call.Do("BYE", "", "Reason: SIP;cause=607"))
		}
		ending := endings.next(t)
		assert.Equal(t, sipmsg.Ending{Status: 200, Duration: ending.Duration}, ending)
		assert.Positive(t, ending.Duration)
	}
}

func TestDiagosContextEndsOnCancel(t *testing.T) {
	ended := make(chan struct{})
	addr, endings := serveDiago(t, func(ctx context.Context, d *diago.DialogServerSession) {
		assert.NoError(t, d.Ringing())
		<-ctx.Done()
		close(ended)
	})
	call := testphone.Dial(t, "udp", addr)
	call.Send("INVITE", call.SDP(testphone.PCMU))
	require.Equal(t, 180, call.Next().Code())
	call.Send("CANCEL", "")
	assert.Equal(t, sipmsg.Ending{Status: 487}, endings.next(t))
	<-ended
}

// The root module cannot compile the manual's blocks that import diago.
func TestDiagoCodeInTheManualCompiles(t *testing.T) {
	scratch, compiled := t.TempDir(), 0
	for _, page := range must(filepath.Glob(filepath.Join(testenv.Root(t), "docs", "*.md"))) {
		for _, block := range regexp.MustCompile("(?ms)^```go\r?\n(.*?)^```").FindAllSubmatch(must(os.ReadFile(page)), -1) {
			if !strings.Contains(string(block[1]), `"github.com/emiago/diago"`) {
				continue
			}
			source, overlay := filepath.Join(scratch, "block.go"), filepath.Join(scratch, "overlay.json")
			require.NoError(t, os.WriteFile(source, block[1], 0o600))
			files := map[string]map[string]string{"Replace": {must(filepath.Abs("manual/block.go")): source}}
			require.NoError(t, os.WriteFile(overlay, must(json.Marshal(files)), 0o600))
			output, err := exec.Command("go", "build", "-overlay", overlay, "-o", os.DevNull, "./manual").CombinedOutput()
			assert.NoError(t, err, "%s: %s", page, output)
			compiled++
		}
	}
	assert.Positive(t, compiled)
}
