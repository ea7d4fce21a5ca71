package speech_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

func TestRecordingsSayTheLongestPhraseAndSpellTheRest(t *testing.T) {
	names := []string{"Please_Call-again.WAV", "please.wav", "a.wav", "b.wav", "com.wav", "at.wav", "dot.wav", "7.wav", "pru\u0308fen.wav"}
	folder := fstest.MapFS{"._a.wav": {Data: []byte("macOS")}, "notes.txt": {}, "old/b.wav": {}}
	for i, name := range names {
		folder[name] = &fstest.MapFile{Data: wav(8000, int16(i+1))} // each clip is one sample: its number
	}
	recordings, err := speech.LoadRecordings(folder)
	require.NoError(t, err)
	for text, want := range map[string]sipmsg.Audio{
		"Please call again.": {1},
		"please, PLEASE":     {2, 2},
		"ab7@b.com.":         {3, 4, 8, 6, 4, 7, 5},
		"Áb’b":               {3, 4, 4},
		"Prüfen":             {9},
	} {
		audio, err := recordings.Speak(t.Context(), text)
		require.NoError(t, err, text)
		assert.Equal(t, want, slices.DeleteFunc(audio, func(sample int16) bool { return sample == 0 }), text)
	}
	for _, text := range []string{"", " ... ", "please call", "a\xff"} {
		_, err := recordings.Speak(t.Context(), text)
		assert.ErrorIs(t, err, speech.ErrUnspeakable, text)
	}
	_, err = recordings.Speak(t.Context(), strings.Repeat("a", 1025))
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
}

func TestLoadRecordingsNamesTheBadFile(t *testing.T) {
	_, err := speech.LoadRecordings(fstest.MapFS{"1.wav": {Data: wav(8000, 1)}, "2.wav": {Data: []byte("OggS")}})
	assert.ErrorContains(t, err, "2.wav")
	_, err = speech.LoadRecordings(fstest.MapFS{"3.wav": {Data: wav(8000)}})
	assert.ErrorContains(t, err, "3.wav has no sound")
	_, err = speech.LoadRecordings(fstest.MapFS{"1.mp3": {}})
	assert.ErrorContains(t, err, "no .wav file")
}

func TestBuiltinHasEveryCharacterOfAnAddress(t *testing.T) {
	builtin, err := speech.Builtin()
	require.NoError(t, err)
	for _, c := range "abcdefghijklmnopqrstuvwxyz0123456789@.-_/:+*#=%~&?" {
		audio, err := builtin.Speak(t.Context(), "1"+string(c)+"1")
		require.NoError(t, err)
		assert.Greater(t, audio.Duration(), time.Second, "%c", c)
	}
}

func FuzzSpeak(f *testing.F) {
	builtin, err := speech.Builtin()
	require.NoError(f, err)
	f.Add("You can reach them at rédress+7@example.com/a?b.")
	f.Add("’ \xff (")
	f.Fuzz(func(t *testing.T, text string) {
		audio, _ := builtin.Speak(context.Background(), text)
		assert.LessOrEqual(t, audio.Duration(), time.Duration(len(text))*2*time.Second)
	})
}
