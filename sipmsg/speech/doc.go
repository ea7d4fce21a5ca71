// Package speech turns text into telephone audio, for the 608 announcement and the voice test.
//
// There are three ways to get a [Speaker]:
//
//   - [Builtin] needs no files and no outside program. It knows the English sentences of
//     packages announce and voice, and spells out everything else.
//   - [LoadRecordings] reads your own WAV files, in any language.
//   - [NewFlite] and [NewESpeak] run a text-to-speech program, which pronounces names as words.
//
// Any other engine fits behind [SpeakerFunc], with [ParseWAV] to convert its output.
package speech

//go:generate go run generate.go
