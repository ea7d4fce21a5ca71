package speech

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/zaf/g711"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	maxWAVBytes = 32 << 20
	maxWAVRate  = 192000

	encodingPCM        = 1
	encodingFloat      = 3
	encodingALaw       = 6
	encodingMuLaw      = 7
	encodingExtensible = 0xfffe
)

// ParseWAV converts a WAV file to telephone audio. It takes PCM of 8 to 32 bits, 32-bit floats,
// A-law and µ-law, at 8 to 192 kHz, mixes the channels, and refuses a file over 32 MiB.
func ParseWAV(file []byte) (sipmsg.Audio, error) {
	if len(file) > maxWAVBytes {
		return nil, fmt.Errorf("speech: WAV file %w: %d bytes, limit %d", sipmsg.ErrTooLarge, len(file), maxWAVBytes)
	}
	if len(file) < 12 || string(file[:4]) != "RIFF" || string(file[8:12]) != "WAVE" {
		return nil, malformedWAV("no RIFF WAVE header")
	}
	var format []byte
	for rest := file[12:]; len(rest) >= 8; {
		id, size := string(rest[:4]), binary.LittleEndian.Uint32(rest[4:])
		// A program that writes to a pipe cannot go back to correct the size.
		chunk := rest[8:][:min(int64(size), int64(len(rest)-8))]
		switch id {
		case "fmt ":
			format = chunk
		case "data":
			return decodeWAV(format, chunk)
		}
		rest = rest[min(8+len(chunk)+len(chunk)%2, len(rest)):]
	}
	return nil, malformedWAV("no data chunk")
}

func decodeWAV(format, data []byte) (sipmsg.Audio, error) {
	if len(format) < 16 {
		return nil, malformedWAV("no format chunk before the data")
	}
	encoding := binary.LittleEndian.Uint16(format)
	channels := int(binary.LittleEndian.Uint16(format[2:]))
	rate := binary.LittleEndian.Uint32(format[4:])
	bits := int(binary.LittleEndian.Uint16(format[14:]))
	if encoding == encodingExtensible && len(format) >= 26 {
		encoding = binary.LittleEndian.Uint16(format[24:])
	}
	decode := sampleDecoder(encoding, bits)
	switch {
	case decode == nil:
		return nil, malformedWAV("encoding %d with %d bits is not supported", encoding, bits)
	case channels == 0:
		return nil, malformedWAV("no channels")
	case rate < sipmsg.SampleRate || rate > maxWAVRate:
		return nil, malformedWAV("rate %d is outside %d to %d", rate, sipmsg.SampleRate, maxWAVRate)
	}

	width := bits / 8
	mono := make([]int16, len(data)/(width*channels))
	for i := range mono {
		var sum int64
		for range channels {
			sum += int64(decode(data[:width]))
			data = data[width:]
		}
		mono[i] = int16(sum / int64(channels))
	}
	return downsample(mono, int(rate)), nil
}

func sampleDecoder(encoding uint16, bits int) func([]byte) int16 {
	switch {
	case encoding == encodingPCM && bits == 8:
		return func(b []byte) int16 { return (int16(b[0]) - 128) << 8 }
	case encoding == encodingPCM && (bits == 16 || bits == 24 || bits == 32):
		return func(b []byte) int16 { return int16(binary.LittleEndian.Uint16(b[len(b)-2:])) }
	case encoding == encodingFloat && bits == 32:
		return func(b []byte) int16 {
			return clip(float64(math.Float32frombits(binary.LittleEndian.Uint32(b))) * -math.MinInt16)
		}
	case encoding == encodingALaw && bits == 8:
		return func(b []byte) int16 { return g711.DecodeAlawFrame(b[0]) }
	case encoding == encodingMuLaw && bits == 8:
		return func(b []byte) int16 { return g711.DecodeUlawFrame(b[0]) }
	}
	return nil
}

func malformedWAV(format string, args ...any) error {
	return fmt.Errorf("speech: %w WAV file: %s", sipmsg.ErrMalformed, fmt.Sprintf(format, args...))
}
