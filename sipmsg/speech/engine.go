package speech

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	engineTimeout = 10 * time.Second

	// The cache holds at most this much audio (8 MiB), in this many texts.
	maxCachedSamples = 4 << 20
	maxCachedTexts   = 1024
)

// EngineConfig tunes an [Engine]. The zero value is ready to use.
type EngineConfig struct {
	// Program is the executable. The default is the program's usual name, looked up in PATH.
	Program string

	// Voice is one of the program's voices, such as "slt" for flite or "de" for espeak-ng.
	// The default is the program's own.
	Voice string

	// Speed multiplies the program's usual pace, from 0.5 to 2. The default is 1.
	Speed float64
}

// An Engine is a [Speaker] that runs a text-to-speech program. The text reaches the program in a
// file, never as an argument and never through a shell. An Engine runs at most one process for
// each CPU, gives each 10 seconds, and remembers what it has said.
type Engine struct {
	program    string
	args       []string // the voice and its speed
	outputFlag string
	running    chan struct{}

	mu      sync.Mutex
	cache   map[string]sipmsg.Audio
	samples int
}

// NewFlite returns a speaker that runs flite.
func NewFlite(config EngineConfig) (*Engine, error) {
	stretch := fmt.Sprintf("duration_stretch=%.3f", 1/cmp.Or(config.Speed, 1))
	return newEngine("flite", "-voice", "-o", []string{"--setf", stretch}, config)
}

// NewESpeak returns a speaker that runs espeak-ng.
func NewESpeak(config EngineConfig) (*Engine, error) {
	wordsAMinute := fmt.Sprintf("%.0f", 175*cmp.Or(config.Speed, 1))
	return newEngine("espeak-ng", "-v", "-w", []string{"-s", wordsAMinute}, config)
}

func newEngine(name, voiceFlag, outputFlag string, speed []string, config EngineConfig) (*Engine, error) {
	if inRange := 0.5 <= config.Speed && config.Speed <= 2; config.Speed != 0 && !inRange {
		return nil, fmt.Errorf("speech: EngineConfig.Speed is %g, not from 0.5 to 2", config.Speed)
	}
	if config.Program != "" {
		name = config.Program
	}
	program, err := exec.LookPath(name)
	if err != nil {
		return nil, fmt.Errorf("speech: EngineConfig.Program: %w", err)
	}
	e := &Engine{
		program:    program,
		outputFlag: outputFlag,
		running:    make(chan struct{}, runtime.GOMAXPROCS(0)),
		cache:      make(map[string]sipmsg.Audio),
	}
	if config.Voice != "" {
		e.args = []string{voiceFlag, config.Voice}
	}
	if config.Speed != 0 {
		e.args = append(e.args, speed...)
	}
	return e, nil
}

// Speak says text, of at most 1,024 bytes.
func (e *Engine) Speak(ctx context.Context, text string) (sipmsg.Audio, error) {
	if err := checkLength(text); err != nil {
		return nil, err
	}
	if text = plain(text); text == "" {
		return nil, fmt.Errorf("%w: no words", ErrUnspeakable)
	}
	if audio, ok := e.cached(text); ok {
		return audio, nil
	}
	select {
	case e.running <- struct{}{}:
		defer func() { <-e.running }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	// In a burst of calls, one that was ahead in the queue has probably said the same.
	if audio, ok := e.cached(text); ok {
		return audio, nil
	}
	file, err := e.run(ctx, text)
	if err != nil {
		return nil, fmt.Errorf("speech: running %s: %w", filepath.Base(e.program), err)
	}
	audio, err := ParseWAV(file)
	if err != nil {
		return nil, err
	}
	e.remember(text, audio)
	return audio, nil
}

// run uses files because flite seeks in its output, which a pipe does not allow.
func (e *Engine) run(ctx context.Context, text string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "sipguard-speech-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	in, out := filepath.Join(dir, "in.txt"), filepath.Join(dir, "out.wav")
	if err := os.WriteFile(in, []byte(text+"\n"), 0o600); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, engineTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, e.program, slices.Concat(e.args, []string{"-f", in, e.outputFlag, out})...)
	cmd.WaitDelay = time.Second
	if output, err := cmd.CombinedOutput(); err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, fmt.Errorf("%w: %.200q", err, output)
	}
	return os.ReadFile(out)
}

func (e *Engine) cached(text string) (sipmsg.Audio, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	audio, ok := e.cache[text]
	return audio, ok
}

func (e *Engine) remember(text string, audio sipmsg.Audio) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.samples+len(audio) > maxCachedSamples || len(e.cache) >= maxCachedTexts {
		clear(e.cache)
		e.samples = 0
	}
	e.cache[text] = audio
	e.samples += len(audio)
}

// plain removes what espeak-ng would obey instead of saying: control characters and [[phonemes]].
func plain(text string) string {
	return strings.TrimSpace(strings.Map(func(c rune) rune {
		if unicode.IsControl(c) || c == '[' || c == ']' {
			return ' '
		}
		return c
	}, text))
}
