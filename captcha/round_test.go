package captcha_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestSolverIsToldItsDeadlineAndHowItsLastAnswerFared(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDesk(t, captcha.Config{Lifetime: time.Minute})
		deadline := time.Now().Add(time.Minute)
		foreign, err := d.challenge().Reply()
		require.NoError(t, err)
		for name, c := range map[string]struct {
			reply sipmsg.Reply
			want  captcha.Round
		}{
			"the first":         {d.invite().Reply, captcha.Round{Deadline: deadline}},
			"after a wrong one": {d.flunk().Reply, captcha.Round{Deadline: deadline, LastWrong: true}},
			"after a late one":  {d.invite(answering("old", "1")).Reply, captcha.Round{Deadline: deadline, LastStale: true}},
			"another server's":  {foreign, captcha.Round{}},
		} {
			client, err := captcha.NewClient(func(ctx context.Context, _ captcha.Test, _ captcha.Media) (string, error) {
				assert.Equal(t, c.want, captcha.RoundFrom(ctx), name)
				end, _ := ctx.Deadline()
				assert.Equal(t, c.want.Deadline, end, name)
				return "1", nil
			}, captcha.ClientConfig{})
			require.NoError(t, err)
			answers, err := client.Answer(t.Context(), siptest.Response(siptest.Invite(), c.reply))
			require.NoError(t, err)
			assert.Len(t, answers, 1)
		}
	})
}
