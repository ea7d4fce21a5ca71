package vipr

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func decodesAsTheStandardLibrary(t require.TestingT, text string) {
	want, err := unpadded.AppendDecode([]byte("kept"), []byte(text))
	got, ok := appendDecoded([]byte("kept"), text)
	if ok != (err == nil && !strings.ContainsAny(text, "\r\n")) || ok && !bytes.Equal(want, got) {
		require.Failf(t, "the decoders differ", "%q gives %x, %t, not %x, %v", text, got, ok, want, err)
	}
}

func TestDecodingEqualsEncodingBase64(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		decodesAsTheStandardLibrary(t, unpadded.EncodeToString(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes")))
	})
	// Every byte in every place of both loops and of every kind of ending.
	for size := 20; size < 24; size++ {
		for at := range size {
			for c := range 256 {
				text := []byte(strings.Repeat("w", size))
				text[at] = byte(c)
				decodesAsTheStandardLibrary(t, string(text))
			}
		}
	}
}

func FuzzDecoding(f *testing.F) {
	f.Add("AAEAED8lBOBPiUHTmgwDBegsMwEAAgAE-_8-_g")
	f.Fuzz(func(t *testing.T, text string) { decodesAsTheStandardLibrary(t, text) })
}
