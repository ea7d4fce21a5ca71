package vipr

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"path/filepath"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestOldTicketsLastUntilTheirKeyIsRetired(t *testing.T) {
	keys, _ := testKeys(t)
	old := issue(t, keys)
	epoch, err := keys.Rotate()
	require.NoError(t, err)
	fresh := issue(t, keys)
	assert.EqualValues(t, 8, epoch)
	assert.Equal(t, epoch, fresh.Epoch)
	assert.Equal(t, []uint32{7, 8}, keys.Epochs())
	assert.NoError(t, verdictOn(keys, old))

	assert.ErrorContains(t, keys.Retire(8), "the current one")
	assert.ErrorContains(t, keys.Retire(6), "no such key")
	require.NoError(t, keys.Retire(7))
	assert.ErrorIs(t, verdictOn(keys, old), ErrEpoch)
	assert.NoError(t, verdictOn(keys, fresh))
}

func TestNewKeyringsShareNoKey(t *testing.T) {
	ours, err := NewKeyring(KeyringConfig{})
	require.NoError(t, err)
	theirs, err := NewKeyring(KeyringConfig{})
	require.NoError(t, err)
	assert.NoError(t, verdictOn(ours, issue(t, ours)))
	assert.ErrorIs(t, verdictOn(ours, issue(t, theirs)), ErrSignature)
}

func TestEpochsDoNotWrap(t *testing.T) {
	keys, err := ParseKeyring([]byte("4294967295:"+secretHex), KeyringConfig{})
	require.NoError(t, err)
	_, err = keys.Rotate()
	assert.ErrorContains(t, err, "no epoch follows")
}

func TestZeroKeyringAdmitsNothing(t *testing.T) {
	var keys Keyring
	assert.ErrorIs(t, verdictOn(&keys, Ticket{Value: spell(signed(goodFields()))}), ErrEpoch)
	_, err := keys.Issue(goodGrant())
	assert.ErrorIs(t, err, errNoKeys)
	assert.ErrorIs(t, keys.Save(filepath.Join(t.TempDir(), "keys")), errNoKeys)
}

func TestConstructorsNameTheWrongField(t *testing.T) {
	_, err := NewKeyring(KeyringConfig{Parser: Parser{MaxBytes: -1}})
	assert.ErrorContains(t, err, "KeyringConfig.Parser.MaxBytes")
	_, err = NewRoutes(RoutesConfig{Parser: Parser{MaxBytes: -1}})
	assert.ErrorContains(t, err, "RoutesConfig.Parser.MaxBytes")
	_, err = NewBorder(new(Keyring), BorderConfig{Refusal: 3})
	assert.ErrorContains(t, err, "BorderConfig.Refusal")
	_, err = NewBorder(nil, BorderConfig{})
	assert.ErrorContains(t, err, "keyring is nil")
}

func TestKeysAreNeverShown(t *testing.T) {
	keys, _ := testKeys(t)
	border, err := NewBorder(keys, BorderConfig{})
	require.NoError(t, err)
	// The key in hexadecimal, decimal, Go syntax, quotes, base64 and raw bytes.
	leak := regexp.MustCompile(`(?i)0a0b0c|10,? ?11,? ?12|0xa, 0xb|\\t\\n\\v|AAECAwQF|\x0a\x0b\x0c`)
	require.Regexp(t, leak, fmt.Sprint(*keys.snapshot().current()))

	var out bytes.Buffer
	for _, holder := range []any{keys, border, struct{ hidden *Keyring }{keys}, []*Keyring{keys}} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
			fmt.Fprintf(&out, verb+"\n", holder)
		}
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "keys", holder)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "keys", holder)
		require.NoError(t, json.NewEncoder(&out).Encode(holder))
	}
	addressesAndTimes := regexp.MustCompile(`0x[0-9a-f]{6,}|\b[0-9a-f]{9,15}\b`)
	assert.NotRegexp(t, leak, addressesAndTimes.ReplaceAllString(out.String(), ""))
	assert.Contains(t, out.String(), "keyring with epochs [7]")
}

func TestRotationAmidTenThousandCalls(t *testing.T) {
	const calls, callers, callsPerEpoch = 10_000, 8, 500
	keys, _ := testKeys(t)
	border, err := NewBorder(keys, BorderConfig{})
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "keys")
	peer, first := peerWith(partner), issue(t, keys)

	var started, passed atomic.Int32
	var rotating sync.Mutex
	var wg sync.WaitGroup
	for range callers {
		wg.Go(func() {
			for n := started.Add(1); n <= calls; n = started.Add(1) {
				if n%callsPerEpoch == 0 {
					rotating.Lock()
					_, err := keys.Rotate()
					keys.RevokeTicket(newID())
					assert.NoError(t, err)
					assert.NoError(t, keys.Save(path))
					assert.NoError(t, keys.Reload(path))
					rotating.Unlock()
				}
				ticket := first
				if n%2 == 0 {
					var err error
					ticket, err = keys.Issue(goodGrant())
					assert.NoError(t, err)
				}
				verdict, _ := border.Filter(t.Context(), siptest.Invite(siptest.To(target), peer, carrying(ticket)))
				if verdict.Action == sipmsg.Pass {
					passed.Add(1)
				}
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, calls, passed.Load())
	assert.Len(t, keys.Epochs(), 1+calls/callsPerEpoch)
}
