package vipr

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRevokeTicketEndsOnlyThatOne(t *testing.T) {
	keys, _ := testKeys(t)
	lost, kept := issue(t, keys), issue(t, keys)
	keys.RevokeTicket(lost.ID)
	assert.ErrorIs(t, verdictOn(keys, lost), ErrRevoked)
	assert.NoError(t, verdictOn(keys, kept))
}

func TestRevokeDomain(t *testing.T) {
	keys, _ := testKeys(t)
	ticket := Ticket{Value: spell(signed(fieldsWith(tlvGrantedTo, "PARTNER.example.com")))}
	assert.ErrorContains(t, keys.RevokeDomain("*.example.com"), "not a domain")
	require.NoError(t, keys.RevokeDomain("example.com"))
	assert.NoError(t, verdictOn(keys, ticket), "a parent domain is another domain")

	require.NoError(t, keys.RevokeDomain("Partner.Example.com."))
	assert.ErrorIs(t, verdictOn(keys, ticket), ErrRevoked)
	_, err := keys.Issue(goodGrant())
	assert.ErrorIs(t, err, ErrRevoked)

	keys.RestoreDomain("partner.EXAMPLE.com")
	assert.NoError(t, verdictOn(keys, ticket))
}

func TestReloadKeepsUnsavedRevocations(t *testing.T) {
	keys, _ := testKeys(t)
	path, plain := filepath.Join(t.TempDir(), "keys"), keys.Export()
	ticket := issue(t, keys)
	require.NoError(t, keys.Save(path))

	keys.RevokeTicket(ticket.ID)
	require.NoError(t, keys.Reload(path))
	require.NoError(t, keys.Reload(path))
	assert.ErrorIs(t, verdictOn(keys, ticket), ErrRevoked)

	require.NoError(t, keys.Save(path))
	require.NoError(t, os.WriteFile(path, plain, 0o600))
	require.NoError(t, keys.Reload(path))
	assert.NoError(t, verdictOn(keys, ticket), "deleting a saved line lifts the revocation")
}
