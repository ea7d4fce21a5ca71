// Package h264 holds pictures of the digits, encoded ahead of time in H.264's Constrained Baseline
// profile at level 1, which every video phone decodes.
package h264

import (
	"bytes"
	_ "embed"
	"slices"
	"time"
)

//go:generate go run generate.go

// stream holds two frames of each picture, 176 by 144. Each is an SPS, a PPS and one IDR slice.
//
//go:embed pictures.h264
var stream []byte

// FrameTime is how long each frame is shown.
const FrameTime = 200 * time.Millisecond

// A Picture is a digit's own value, or one of those below.
type Picture int

// The pictures that are not digits.
const (
	Keypad Picture = 10 + iota
	Blank
)

// Sequence returns the frames that ask for digits: a keypad, then each digit, with a blank between
// two so that a repeated digit shows as two.
func Sequence(digits string) []Picture {
	frames := slices.Repeat([]Picture{Keypad}, 4)
	for _, digit := range digits {
		if '0' <= digit && digit <= '9' {
			frames = slices.Concat(frames, []Picture{Blank}, slices.Repeat([]Picture{Picture(digit - '0')}, 4))
		}
	}
	return append(frames, Blank)
}

// Units returns the NAL units of a stream's nth frame, which the caller must not change. Each fits
// a packet (RFC 6184, Section 5.6), and each frame decodes by itself, so a loss needs no repair.
func (p Picture) Units(nth int) [][]byte {
	const perFrame = 3
	first := 1 + perFrame*(2*int(p)+nth%2)
	units := bytes.Split(stream, []byte{0, 0, 1})[first : first+perFrame]
	for i, unit := range units {
		units[i] = bytes.TrimRight(unit, "\x00") // the start of a four-byte start code
	}
	return units
}
