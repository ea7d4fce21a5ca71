package sipguard_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// logged returns what the Guard logs of one request, without the time.
func logged(t *testing.T, config sipguard.Config, req sipmsg.Request) string {
	t.Helper()
	var out strings.Builder
	config.Logger = slog.New(slog.NewTextHandler(&out, nil))
	decide(t, config, req)
	_, line, _ := strings.Cut(out.String(), " ")
	return line
}

func TestDecisionIsLoggedWithItsReason(t *testing.T) {
	config := sipguard.Config{Strangers: sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		verdict := sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected"}, "rejected")
		verdict.Reference = "a1B2"
		return verdict, nil
	})}
	assert.Equal(t, "level=INFO msg=decision rule=stranger action=answer code=608 reason=rejected method=INVITE "+
		"caller=+12025550100 proof=claimed callee=sip:+12025550101@example.com source=192.0.2.1:5060 call_id=abc reference=a1B2\n",
		logged(t, config, siptest.Invite(siptest.Header("Call-ID", "abc"))))
}

func TestFailuresAreLogged(t *testing.T) {
	config := strict(t)
	assert.Regexp(t, `^level=INFO .* stir_error=".*malformed`, logged(t, config, siptest.Invite(siptest.Header("Identity", "?"))))
	config.Analytics = advising(sipguard.NoAdvice, errors.New("down"))
	assert.Regexp(t, `^level=WARN .* error="sipguard: analytics: down"`, logged(t, config, siptest.Invite()))
}

func TestSenderCannotRaiseAWarning(t *testing.T) {
	hungUp, hangUp := context.WithCancel(t.Context())
	hangUp()
	failing := func(err error) sipguard.Config {
		return sipguard.Config{Strangers: sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
			return sipmsg.Verdict{}, err
		})}
	}
	for name, tt := range map[string]struct {
		ctx    context.Context
		config sipguard.Config
		level  string
	}{
		"a broken header":           {t.Context(), failing(sipmsg.ErrMalformed), "INFO"},
		"too many answers":          {t.Context(), failing(sipmsg.ErrTooLarge), "INFO"},
		"a CANCEL during analytics": {hungUp, sipguard.Config{Analytics: advising(sipguard.NoAdvice, context.Canceled)}, "INFO"},
		"a treatment that is down":  {t.Context(), failing(errors.New("down")), "WARN"},
		"analytics that misreads":   {t.Context(), sipguard.Config{Analytics: advising(sipguard.NoAdvice, sipmsg.ErrMalformed)}, "WARN"},
	} {
		var out strings.Builder
		tt.config.Logger = slog.New(slog.NewTextHandler(&out, nil))
		guard, err := sipguard.New(answer(rejected), tt.config)
		require.NoError(t, err)
		_, _ = guard.Filter(tt.ctx, siptest.Invite())
		assert.Regexp(t, "level="+tt.level+" .* error=", out.String(), name)
	}
}

func TestSenderCannotForgeOrFloodTheLog(t *testing.T) {
	callID := "x rule=allow-list\x1b[2J" + strings.Repeat("y", 50_000)
	line := logged(t, strict(t), siptest.Invite(siptest.Header("Call-ID", callID)))
	assert.Contains(t, line, `call_id="x rule=allow-list\x1b[2Jyyy`)
	assert.Less(t, len(line), 600)
}
