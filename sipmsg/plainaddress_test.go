package sipmsg

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

const usualAddress = `"Pat (Sales)" <sip:+12025550100@example.net:5060;user=phone>;tag=a-1`

func requirePlainAgrees(t require.TestingT, text string) {
	if number, host, ok := plainAddress(text); ok {
		address, err := ParseAddress(text)
		require.NoError(t, err, text)
		require.Equal(t, address.URI.Identity(), number, text)
		require.Equal(t, address.URI.Host(), host, text)
	}
}

func TestPlainAddressAgreesWithTheParser(t *testing.T) {
	_, _, ok := plainAddress(usualAddress)
	require.True(t, ok)
	testenv.Property(t, func(t *rapid.T) {
		text := rapid.SampledFrom([]string{usualAddress, "<tel:+1;a>", "<sip:+1@h>"}).Draw(t, "address")
		put := rapid.StringMatching(`[0aA.:;=@<>"%+, \\?]{0,2}`).Draw(t, "put")
		for at := range len(text) {
			requirePlainAgrees(t, text[:at]+put+text[at:])
			requirePlainAgrees(t, text[:at]+put+text[at+1:])
		}
	})
}

func FuzzPlainAddress(f *testing.F) {
	f.Add(usualAddress)
	f.Fuzz(func(t *testing.T, text string) { requirePlainAgrees(t, text) })
}
