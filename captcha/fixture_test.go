package captcha_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// The files in testdata/v1 come from the first release. During an upgrade, nodes of two releases
// answer for one another, so they must agree on tokens, on puzzles and on the store's keys.

func fixture(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "v1", name))
	require.NoError(t, err)
	return strings.TrimSpace(string(data))
}

// A journal is an empty store in a fixed epoch, which writes down what it is asked.
type journal struct{ lines []string }

func (j *journal) note(format string, args ...any) {
	j.lines = append(j.lines, fmt.Sprintf(format, args...))
}

func (j *journal) Lookup(_ context.Context, pair, suspect captcha.Key) (captcha.Record, error) {
	j.note("lookup %x %x", pair[:], suspect[:])
	return captcha.Record{Epoch: 7}, nil
}

func (j *journal) Spend(_ context.Context, token captcha.Key, epoch uint64, ttl time.Duration) (bool, error) {
	j.note("spend %x %d %v", token[:], epoch, ttl)
	return true, nil
}

func (j *journal) Remember(_ context.Context, pair captcha.Key, ttl time.Duration) error {
	j.note("remember %x %v", pair[:], ttl)
	return nil
}

func (j *journal) Fail(_ context.Context, suspect captcha.Key, ttl time.Duration) (int, error) {
	j.note("fail %x %v", suspect[:], ttl)
	return 1, nil
}

func firstReleaseDesk(t *testing.T, store captcha.Store) *desk {
	keys, err := seal.ParseKeyring([]byte(fixture(t, "keys.txt")))
	require.NoError(t, err)
	return newDesk(t, captcha.Config{Keys: keys, Store: store, MinTests: 5, Trust: trusting(t, trunk)},
		puzzle.OCR(), puzzle.Speech(), puzzle.PictureSum(), puzzle.WrittenSum(), puzzle.Tones())
}

func TestFirstReleasesTokensOpen(t *testing.T) {
	var store journal
	d := firstReleaseDesk(t, &store)
	answers, cookie := siptest.Header("Captcha", fixture(t, "answers.txt")), siptest.Target(fixture(t, "cookie.txt"))

	assert.Equal(t, fixture(t, "challenge.xml"), d.get(baseURL+"/"+fixture(t, "id.txt")).Body.String())
	assert.Equal(t, "solved", d.invite(answers).Reason)
	assert.Equal(t, "cookie", d.invite(asserted("tel:"+siptest.DefaultCaller, cookie)...).Reason)
	assert.Equal(t, fixture(t, "store.txt"), strings.Join(store.lines, "\n"))

	d.clock.Advance(3 * time.Minute)
	assert.Equal(t, "stale challenge", d.invite(answers).Reason)
	assert.Equal(t, "challenged", d.invite(cookie).Reason)
}
