package vipr

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestIssueWritesOneSpelling(t *testing.T) {
	keys, clock := testKeys(t)
	start := clock.Now()
	clock.Advance(900 * time.Millisecond)
	ticket, err := keys.Issue(Grant{Number: "+1 (202) 555-0100", GrantedTo: "Partner.Example.com.", GrantingDomain: "EXAMPLE.net"})
	require.NoError(t, err)
	assert.Equal(t, Ticket{
		Value: ticket.Value, ID: ticket.ID, Number: number, GrantedTo: partner, GrantingDomain: home,
		Epoch: 7, NotBefore: start, NotAfter: start.Add(30 * day),
	}, ticket)
	assert.NoError(t, verdictOn(keys, ticket))
}

func TestEachTicketHasItsOwnUUIDAndSalt(t *testing.T) {
	keys, _ := testKeys(t)
	a, b := issue(t, keys), issue(t, keys)
	assert.Regexp(t, `^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`, a.ID.String())
	assert.NotEqual(t, a.ID, b.ID)
	saltA, saltB := unspell(t, a.Value)[20:28], unspell(t, b.Value)[20:28]
	assert.Equal(t, []byte{0, 2, 0, 4}, saltA[:4])
	assert.NotEqual(t, saltA, saltB)
}

func TestIssueNamesTheWrongField(t *testing.T) {
	keys, clock := testKeys(t)
	for _, tt := range []struct {
		field string
		edit  func(*Grant)
	}{
		{"Number", func(g *Grant) { g.Number = "2025550100" }},
		{"Number", func(g *Grant) { g.Number = "+1234567890123456" }},
		{"GrantedTo", func(g *Grant) { g.GrantedTo = "" }},
		{"GrantedTo", func(g *Grant) { g.GrantedTo = "*.example.com" }},
		{"GrantedTo", func(g *Grant) { g.GrantedTo = ".example.com" }},
		{"GrantedTo", func(g *Grant) { g.GrantedTo = "bücher.example" }},
		{"GrantingDomain", func(g *Grant) { g.GrantingDomain = strings.Repeat("a", 257) }},
		{"NotBefore", func(g *Grant) { g.NotBefore = time.Unix(firstUnixTime-1, 0) }},
		{"NotAfter", func(g *Grant) { g.NotAfter = time.Unix(lastUnixTime+1, 0) }},
		{"NotAfter", func(g *Grant) { g.NotAfter = clock.Now().Add(-time.Second) }},
	} {
		grant := goodGrant()
		tt.edit(&grant)
		_, err := keys.Issue(grant)
		assert.ErrorContains(t, err, "Grant."+tt.field, "%+v", grant)
	}
}

func TestIDAsText(t *testing.T) {
	const text = "3f2504e0-4f89-41d3-9a0c-0305e82c3301"
	var id ID
	require.NoError(t, json.Unmarshal([]byte(`"`+strings.ToUpper(text)+`"`), &id))
	written, err := json.Marshal(id)
	require.NoError(t, err)
	assert.Equal(t, `"`+text+`"`, string(written))

	for _, bad := range []string{"", text[1:], text + "00", strings.ReplaceAll(text, "-", ""), "g" + text[1:]} {
		assert.ErrorIs(t, id.UnmarshalText([]byte(bad)), ErrMalformed, bad)
	}
}
