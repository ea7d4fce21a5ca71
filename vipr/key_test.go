package vipr_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/vipr"
)

func fixedTicket(t *testing.T) (vipr.Key, vipr.Grant, vipr.Ticket) {
	key := vipr.Key{Epoch: 7, Secret: [16]byte([]byte("sixteen byte key"))}
	grant := vipr.Grant{Number: "+12025550100", GrantedTo: "partner.example.com", GrantingDomain: "example.net", NotBefore: time.Unix(1_800_000_000, 0)}
	ticket, err := key.Issue(grant, vipr.ID{1}, []byte("a longer salt"))
	require.NoError(t, err)
	return key, grant, ticket
}

func TestKeyAndKeyringTakeOneAnothersTickets(t *testing.T) {
	key, grant, ticket := fixedTicket(t)
	now, call := grant.NotBefore, vipr.Call{Peer: []string{grant.GrantedTo}, RequestURI: "sip:+12025550100@example.net"}
	keys, err := vipr.ParseKeyring(fmt.Appendf(nil, "7:%x", key.Secret), vipr.KeyringConfig{Now: func() time.Time { return now }})
	require.NoError(t, err)
	_, err = keys.Verify(ticket.Value, call)
	require.NoError(t, err)
	issued, err := keys.Issue(grant)
	require.NoError(t, err)
	_, err = key.Verify(issued.Value, call, now)
	require.NoError(t, err)

	_, err = key.Verify(ticket.Value, call, now.AddDate(0, 0, 31))
	assert.ErrorIs(t, err, vipr.ErrExpired)
	_, err = vipr.Key{Epoch: 7}.Verify(ticket.Value, call, now)
	assert.ErrorIs(t, err, vipr.ErrSignature)
	_, err = vipr.Key{Epoch: 8, Secret: key.Secret}.Verify(ticket.Value, call, now)
	assert.ErrorIs(t, err, vipr.ErrEpoch)
}

func TestKeyInventsNeitherSaltNorTime(t *testing.T) {
	key, grant, _ := fixedTicket(t)
	for _, size := range []int{0, 3, 257} {
		_, err := key.Issue(grant, vipr.ID{}, make([]byte, size))
		assert.ErrorContains(t, err, "the salt has")
	}
	grant.NotBefore = time.Time{}
	_, err := key.Issue(grant, vipr.ID{}, []byte("salt"))
	assert.ErrorContains(t, err, "Grant.NotBefore")
}

func TestNoSecretIsPrintedOrLogged(t *testing.T) {
	key, _, ticket := fixedTicket(t)
	assert.Equal(t, strings.Repeat("key of epoch 7", 3), fmt.Sprintf("%v%#v%x", key, key, &key))
	_, err := json.Marshal(key)
	assert.ErrorContains(t, err, "secret")

	var line strings.Builder
	slog.New(slog.NewJSONHandler(&line, nil)).Info("", "key", key, "route", vipr.Route{Ticket: ticket}, "event", vipr.Event{Ticket: ticket})
	assert.Equal(t, 2, strings.Count(line.String(), ticket.Number))
	assert.NotContains(t, line.String(), ticket.Value)
}

func TestEventAndRefusalSurviveJSON(t *testing.T) {
	_, _, ticket := fixedTicket(t)
	for _, event := range []vipr.Event{{Source: netip.MustParseAddrPort("192.0.2.1:5061"), Ticket: ticket}, {Reason: "no", Err: errors.New("why")}} {
		data, err := json.Marshal(event)
		require.NoError(t, err)
		var back vipr.Event
		require.NoError(t, json.Unmarshal(data, &back))
		assert.Equal(t, event, back)
	}
	var refusals []vipr.Refusal
	require.NoError(t, json.Unmarshal([]byte(`[2, "always-forbid"]`), &refusals))
	assert.Equal(t, []vipr.Refusal{vipr.AlwaysDrop, vipr.AlwaysForbid}, refusals)
	require.NoError(t, refusals[0].Set(vipr.DropBadURI.String()))
	data, err := json.Marshal(refusals)
	require.NoError(t, err)
	assert.Equal(t, "[0,1]", string(data))
	assert.ErrorContains(t, refusals[0].Set("never"), "always-drop")
}
