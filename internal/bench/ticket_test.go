package bench

import (
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/vipr"
)

// A ticketCall is one call on a ViPR trunk, as each side of the pair gets it.
type ticketCall struct {
	ticket vipr.Ticket
	call   vipr.Call
	// What the two HMACs must hash, less the blocks that could be hashed ahead of time: salt and
	// epoch, a digest, a key block and the ticket, a key block and a digest.
	texts [4][]byte
}

const ticketCount = 1024

// ticketCalls returns distinct tickets of two epochs, for a keyring that reads the real clock and
// has revoked a ticket and a domain, so that every check has work to do.
func ticketCalls(tb testing.TB) (*vipr.Keyring, []ticketCall) {
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	require.NoError(tb, err)
	keys.RevokeTicket(vipr.ID{1})
	require.NoError(tb, keys.RevokeDomain("former.example.com"))

	calls := make([]ticketCall, ticketCount)
	for i := range calls {
		if i == len(calls)/2 {
			_, err = keys.Rotate()
			require.NoError(tb, err)
		}
		number, peer := fmt.Sprintf("+1%d55501%02d", 202+i/100, i%100), fmt.Sprintf("peer-%02d.example.com", i%64)
		ticket, err := keys.Issue(vipr.Grant{Number: number, GrantedTo: peer, GrantingDomain: "example.net"})
		require.NoError(tb, err)
		raw, err := base64.URLEncoding.WithPadding('.').DecodeString(ticket.Value)
		require.NoError(tb, err)
		signed, mac, block := raw[:len(raw)-24], raw[len(raw)-20:], make([]byte, sha1.BlockSize)
		calls[i] = ticketCall{
			ticket: ticket,
			call:   vipr.Call{Peer: []string{peer}, RequestURI: "sip:" + number + "@example.net"},
			texts:  [4][]byte{slices.Concat(signed[24:28], signed[len(signed)-4:]), mac, slices.Concat(block, signed), slices.Concat(block, mac)},
		}
	}
	return keys, calls
}

func (c *ticketCall) hash(sums *[4][sha1.Size]byte) {
	for i, text := range &c.texts {
		sums[i] = sha1.Sum(text)
	}
}

func BenchmarkTicketVerify(b *testing.B) {
	keys, calls := ticketCalls(b)
	verify := func(keys *vipr.Keyring) func(*testing.B) {
		return func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				c := &calls[i%ticketCount]
				if _, err := keys.Verify(c.ticket.Value, c.call); err != nil {
					b.Fatal(err)
				}
			}
		}
	}
	b.Run("sipguard", verify(keys))

	// The same with the time given, which shows the share of time.Now.
	now := time.Now()
	stopped, err := vipr.ParseKeyring(keys.Export(), vipr.KeyringConfig{Now: func() time.Time { return now }})
	require.NoError(b, err)
	b.Run("setclock", verify(stopped))

	b.Run("raw", func(b *testing.B) {
		b.ReportAllocs()
		var sums [4][sha1.Size]byte
		for i := 0; b.Loop(); i++ {
			calls[i%ticketCount].hash(&sums)
		}
	})
}

func TestTicketVerifySides(t *testing.T) {
	keys, calls := ticketCalls(t)
	for i, c := range calls {
		got, err := keys.Verify(c.ticket.Value, c.call)
		require.NoError(t, err)
		require.Equal(t, c.ticket, got)
		_, err = keys.Verify(c.ticket.Value, calls[(i+1)%ticketCount].call)
		require.ErrorIs(t, err, vipr.ErrPeer)

		var sums [4][sha1.Size]byte
		c.hash(&sums)
		for j, size := range []int{8, 20, 194, 84} {
			require.Len(t, c.texts[j], size)
			h := sha1.New()
			h.Write(c.texts[j])
			require.Equal(t, h.Sum(nil), sums[j][:])
		}
	}
}
