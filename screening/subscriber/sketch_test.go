package subscriber_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestBookRulesAsItsListsWouldAlone(t *testing.T) {
	list := rapid.SliceOfN(rapid.StringMatching(`!?\+1202555[01]{4}|!?\+1202555[01]{0,4}\*|\+1202555[01]{4}|sip:[a*]@h|anonymous`), 0, 4)
	party := rapid.StringMatching(`\+1202555[01]{4}|sip:[ab]@h|sip:anonymous@anonymous\.invalid`)
	book, callee := newBook(t, subscriber.NewMemoryStore(), subscriber.Config{}), id("+12025550100")
	testenv.Property(t, func(t *rapid.T) {
		allowed, blocked := list.Draw(t, "allow"), list.Draw(t, "block")
		require.NoError(t, book.Set(t.Context(), callee, subscriber.Settings{Allow: entries(allowed...), Block: entries(blocked...)}))
		allow, err := sipguard.NewList(allowed...)
		require.NoError(t, err)
		block, err := sipguard.NewList(blocked...)
		require.NoError(t, err)
		for range 20 {
			a := &sipmsg.Attempt{
				Caller: sipmsg.Caller{Identity: id(party.Draw(t, "caller"))}, Callee: callee,
				Others: []sipmsg.Caller{{Identity: id(party.Draw(t, "other"))}},
			}
			_, decides := book.Judge(t.Context(), a)
			require.Equal(t, block.Stops(a, sipmsg.Claimed) || allow.Admits(a), decides)
		}
	})
}
