package sipgocall

import (
	"slices"
	"testing"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/dtmf"
)

func drain(keys *dtmf.Keypad) (text string) {
	for len(keys.Keys()) > 0 {
		text += string(<-keys.Keys())
	}
	return text
}

func FuzzText(f *testing.F) {
	f.Add([]byte("\xe2\x09\x60\x00\xe2\x04\xb0\x02\x62Hi"))
	f.Fuzz(func(t *testing.T, payload []byte) {
		reader := textReader{keys: dtmf.NewKeypad()}
		reader.receive(&rtp.Packet{Payload: payload}, choice{inPayload: 98})
		assert.LessOrEqual(t, len(reader.keys.Keys()), len(payload))
	})
}

func TestTextSurvivesTwoLossesInARowAndAnyRepeats(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		blocks := make([][]byte, generations)
		for _, block := range rapid.SliceOfN(rapid.StringMatching(`[a-zé0-9€]{0,9}`), 1, 20).Draw(t, "blocks") {
			blocks = append(blocks, []byte(block))
		}
		blocks = append(blocks, nil, nil)
		first := rapid.Uint16().Draw(t, "first sequence number")

		reader, lost := textReader{keys: dtmf.NewKeypad()}, 0
		for i := generations; i < len(blocks); i++ {
			copies := rapid.IntRange(lost/2, 2).Draw(t, "copies")
			if lost++; copies > 0 {
				lost = 0
			}
			for range copies {
				reader.receive(&rtp.Packet{
					Header:  rtp.Header{PayloadType: 100, SequenceNumber: first + uint16(i)},
					Payload: joinRedundant(98, blocks[i-generations:i+1], textInterval),
				}, choice{inPayload: 98, inExtra: 100})
			}
		}
		assert.Equal(t, string(slices.Concat(blocks...)), drain(reader.keys))
	})
}

func TestEveryLineEndReadsAsOneNewline(t *testing.T) {
	reader := textReader{keys: dtmf.NewKeypad()}
	reader.receive(&rtp.Packet{Payload: []byte("a\r\nb\rc\nd\u2028")}, choice{inExtra: absent})
	assert.Equal(t, "a\nb\nc\nd\n", drain(reader.keys))
}
