package sipmsg_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestQuoteEscapesWhatTheGrammarNeeds(t *testing.T) {
	assert.Equal(t, "\"a \\\"é\\\" \\\\ \\\a\\\x7f\t\"", sipmsg.Quote("a \"é\" \\ \a\x7f\t"))
}

func TestUnquote(t *testing.T) {
	for text, want := range map[string]string{`""`: "", `"a\b"`: "ab", `bare\`: `bare\`} {
		got, err := sipmsg.Unquote(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for text, cause := range map[string]string{`"`: "no closing quote", `"a\"`: "no closing quote", `"a"b`: "follows the closing quote"} {
		refused(t, errorOf(sipmsg.Unquote(text)), sipmsg.ErrMalformed, cause)
	}
}

func TestQuoteRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		text := headerText().Draw(t, "text")
		quoted := sipmsg.Quote(text)
		require.Equal(t, []string{quoted, "next"}, sipmsg.Split(quoted+",next", ','))
		got, err := sipmsg.Unquote(quoted)
		require.NoError(t, err)
		require.Equal(t, text, got)
	})
}
