package mailbox_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestLargeMessageThatNeverArrivesDoesNotJamTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n, large := start(t, mailbox.Config{}), strings.Repeat("a", 2000)
		n.answers(map[string]int{large: 0})
		n.leave(large)
		n.leave("small")
		n.online(phone)
		sent := n.requests(5 * time.Minute)
		require.Equal(t, 3, len(sent))
		assert.Equal(t, "small", string(sent[2].Body()))
	})
}

func TestDeliveryUnderWayAtShutdownIsNotRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := mailbox.NewMemoryStore()
		n := start(t, mailbox.Config{Store: store, Keys: seal.NewKeyring()})
		n.answerWith(func(ctx context.Context, _ *sipmsg.RawRequest) int {
			if time.Sleep(500 * time.Millisecond); ctx.Err() != nil {
				return 0
			}
			return 200
		})
		n.leave("a")
		n.online(phone)
		require.Len(t, n.requests(300*time.Millisecond), 1)
		n.stop()
		left, err := store.List(t.Context(), bob)
		require.NoError(t, err)
		assert.Empty(t, left)
	})
}

func TestNationalNumberReachesItsUser(t *testing.T) {
	plan, err := dialplan.New("US")
	require.NoError(t, err)
	user := sipmsg.MustParseIdentity("+12025550123")
	box, err := mailbox.New(new(node), func(id sipmsg.Identity) bool { return id == user }, mailbox.Config{Plan: plan})
	require.NoError(t, err)
	verdict, err := box.Filter(t.Context(), siptest.Message("a", siptest.To("sip:2025550123@example.com")))
	require.NoError(t, err)
	assert.Equal(t, 202, verdict.Reply.Code)
}
