package speech_test

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

func TestEnginesSayTextAndNeverObeyIt(t *testing.T) {
	for name, newEngine := range map[string]func(speech.EngineConfig) (*speech.Engine, error){"flite": speech.NewFlite, "espeak-ng": speech.NewESpeak} {
		t.Run(name, func(t *testing.T) {
			testenv.Program(t, name)
			engine, err := newEngine(speech.EngineConfig{})
			require.NoError(t, err)
			t.Chdir(t.TempDir())
			for _, text := range []string{"-o stray.wav -w stray.wav", "Smith & Sons > stray.wav", "[[h@l'oU]] \x01 there"} {
				audio, err := engine.Speak(t.Context(), text)
				require.NoError(t, err, text)
				assert.Greater(t, audio.Duration(), time.Second/2, text)
				assert.Greater(t, slices.Max(audio), int16(2000), text)
			}
			left, err := os.ReadDir(".")
			require.NoError(t, err)
			assert.Empty(t, left)

			usual, err := engine.Speak(t.Context(), "Your call was rejected.")
			require.NoError(t, err)
			again, err := engine.Speak(t.Context(), "Your call was rejected.")
			require.NoError(t, err)
			assert.Same(t, &usual[0], &again[0], "it is remembered")

			hasty, err := newEngine(speech.EngineConfig{Speed: 2})
			require.NoError(t, err)
			quick, err := hasty.Speak(t.Context(), "Your call was rejected.")
			require.NoError(t, err)
			assert.Less(t, len(quick), len(usual)*3/4)

			ended, cancel := context.WithCancel(t.Context())
			cancel()
			_, err = engine.Speak(ended, "Too late.")
			assert.ErrorIs(t, err, context.Canceled)
		})
	}
}

func TestNewEngineNamesTheWrongField(t *testing.T) {
	_, err := speech.NewFlite(speech.EngineConfig{Program: filepath.Join(t.TempDir(), "absent")})
	assert.ErrorContains(t, err, "EngineConfig.Program")
	_, err = speech.NewESpeak(speech.EngineConfig{Speed: -1})
	assert.ErrorContains(t, err, "EngineConfig.Speed")
}
