package jwscard

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func TestPlainURLsAreOnesThatTheParserAccepts(t *testing.T) {
	assert.True(t, isPlainHTTPS("https://example.net/cards/a_1-b.pem"))
	testenv.Property(t, func(t *rapid.T) {
		for _, s := range rapid.SliceOfN(rapid.StringMatching(`https?://[aZ0._/:@%é -]{0,5}`), 50, 50).Draw(t, "urls") {
			assert.Equal(t, parsesAsHTTPS(s), isHTTPS(s), s)
		}
	})
}
