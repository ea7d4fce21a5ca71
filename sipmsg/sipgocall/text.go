package sipgocall

import (
	"context"
	"encoding/binary"
	"slices"
	"strings"
	"time"

	"github.com/pion/rtp"

	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/dtmf"
)

const (
	// RFC 4103, Sections 4 and 5.1, recommend these.
	textInterval = 300 * time.Millisecond
	generations  = 2

	// maxBlockCharacters keeps three blocks of the widest characters in one packet.
	maxBlockCharacters = 64

	lineSeparator = '\u2028' // how T.140 ends a line
	keepAlive     = '\ufeff'
)

// writeText sends text no faster than the caller takes it. Empty blocks follow, which carry the last
// characters again if redundancy was agreed on, and show a loss if not (RFC 4103, Section 5.2).
func (s *stream) writeText(ctx context.Context, text string) error {
	if text == "" {
		return nil
	}
	s.sending.Lock()
	defer s.sending.Unlock()
	c := s.agreed()
	characters := []rune(strings.NewReplacer("\r\n", string(lineSeparator), "\n", string(lineSeparator)).Replace(text))
	size := min(maxBlockCharacters, max(1, c.rate*int(textInterval/time.Millisecond)/1000))
	interval := max(textInterval, time.Second/time.Duration(max(1, c.rate)))

	blocks := make([][]byte, generations)
	for block := range slices.Chunk(characters, size) {
		blocks = append(blocks, []byte(string(block)))
	}
	if blocks = append(blocks, nil); c.extra != absent {
		blocks = append(blocks, make([][]byte, generations-1)...)
	}

	s.resume()
	for i := generations; i < len(blocks); i++ {
		payloadType, payload := c.payload, blocks[i]
		if c.extra != absent {
			payloadType, payload = c.extra, joinRedundant(c.payload, blocks[i-generations:i+1], interval)
		}
		if err := s.send(ctx, payloadType, payload, interval); err != nil {
			return err
		}
	}
	return nil
}

// joinRedundant writes blocks, oldest first, as RFC 2198, Section 3, lays them out.
func joinRedundant(payloadType int, blocks [][]byte, interval time.Duration) []byte {
	var payload []byte
	for i, block := range blocks[:len(blocks)-1] {
		age := uint32(len(blocks)-1-i) * uint32(interval/time.Millisecond)
		payload = binary.BigEndian.AppendUint32(payload, 1<<31|uint32(payloadType)<<24|age<<10|uint32(len(block)))
	}
	return append(append(payload, byte(payloadType)), slices.Concat(blocks...)...)
}

// splitRedundant is the reverse. It returns nil for a payload that is cut short.
func splitRedundant(payload []byte) (blocks [][]byte) {
	end := 0
	for end < len(payload) && payload[end]&0x80 != 0 {
		end += 4
	}
	if end >= len(payload) {
		return nil
	}
	data := payload[end+1:]
	for header := range slices.Chunk(payload[:end], 4) {
		length := int(binary.BigEndian.Uint32(header) & 0x3ff)
		if length > len(data) {
			return nil
		}
		blocks, data = append(blocks, data[:length]), data[length:]
	}
	return append(blocks, data)
}

// A textReader passes on each character once, taking those of a lost packet from the copies in the
// next (RFC 4103, Section 4.2). A packet that has been overtaken counts as lost.
type textReader struct {
	keys     *dtmf.Keypad
	started  bool
	ssrc     uint32
	sequence uint16
	afterCR  bool
}

func (r *textReader) receive(packet *rtp.Packet, c choice) {
	var blocks [][]byte
	switch int(packet.PayloadType) {
	case c.inPayload:
		blocks = [][]byte{packet.Payload}
	case c.inExtra:
		blocks = splitRedundant(packet.Payload)
	}
	fresh := len(blocks)
	if r.started && packet.SSRC == r.ssrc {
		fresh = min(fresh, int(int16(packet.SequenceNumber-r.sequence)))
	}
	if fresh <= 0 {
		return
	}
	r.started, r.ssrc, r.sequence = true, packet.SSRC, packet.SequenceNumber
	for _, block := range blocks[len(blocks)-fresh:] {
		for _, character := range string(block) {
			r.enter(character)
		}
	}
}

func (r *textReader) enter(character rune) {
	switch {
	case character == keepAlive:
		return
	case character == '\n' && r.afterCR:
	case character == '\r' || character == lineSeparator:
		r.keys.Enter('\n')
	default:
		r.keys.Enter(character)
	}
	r.afterCR = character == '\r'
}
