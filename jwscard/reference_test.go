package jwscard_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestOpenFindsTheCallInWhatACallerQuotes(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	s.clock.Advance(1234 * time.Millisecond)
	verdict, _ := s.call(siptest.Header("Call-ID", "a1@example.com"))
	id := verdict.Reference

	for _, quoted := range []string{id, base + "/" + id + ".html", verdict.Reply.Value("Call-Info"), "I got id=" + id[:30] + "\r\n> " + id[30:] + " today"} {
		record, err := s.Open(quoted)
		require.NoError(t, err, quoted)
		assert.Equal(t, s.clock.Now(), record.Time)
		assert.Equal(t, id, record.Reference)
		assert.True(t, record.Matches("a1@example.com"))
		assert.False(t, record.Matches("a2@example.com"))
	}
	for _, quoted := range []string{"", id[:63], guess(id, 1), newSite(t, jwscard.BlockerConfig{}).link()} {
		_, err := s.Open(quoted)
		assert.ErrorIs(t, err, seal.ErrInvalid, quoted)
	}
}

func TestVersion1LinkAndIDOpen(t *testing.T) {
	keys, err := seal.ParseKeyring(testdata(t, "v1/keys.txt"))
	require.NoError(t, err)
	s := newSite(t, jwscard.BlockerConfig{Keys: keys, Policy: jwscard.SignedOnly})
	refused := time.Date(2026, 6, 1, 11, 59, 30, 250e6, time.UTC)
	outcome := func(file string) jwscard.Outcome {
		res, err := sipmsg.ParseResponse(testdata(t, file))
		require.NoError(t, err)
		return s.caller.Explain(t.Context(), res)
	}
	rejected, notice := outcome("v1/608.sip"), outcome("v1/603.sip")

	for _, quoted := range []string{rejected.Link, notice.Reference} {
		record, err := s.Open(quoted)
		require.NoError(t, err)
		assert.Equal(t, refused, record.Time)
		assert.True(t, record.Matches("fixture@example.com"))
	}
	assert.Equal(t, desk(), rejected.Card)
	assert.Equal(t, refused.Truncate(time.Second), s.fetch(rejected.Link).IssuedAt)
	assert.Contains(t, s.get(notice.Card.URLs[0]).Body.String(), desk().Emails[0])
}
