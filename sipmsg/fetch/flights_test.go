package fetch_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A repository answers for x5u after a tenth of a second, and never for any other URL.
type repository struct {
	body          []byte
	started, open atomic.Int32
}

func (r *repository) Get(ctx context.Context, url string, _ int) (fetch.Document, error) {
	r.started.Add(1)
	r.open.Add(1)
	defer r.open.Add(-1)
	var answer <-chan time.Time
	if url == x5u {
		answer = time.After(100 * time.Millisecond)
	}
	select {
	case <-answer:
		return fetch.Document{Body: r.body}, nil
	case <-ctx.Done():
		return fetch.Document{}, ctx.Err()
	}
}

func withRepository(t *testing.T, test func(*testing.T, *fetch.Chains, *repository)) {
	synctest.Test(t, func(t *testing.T) {
		ca := siptest.NewCA()
		r := &repository{body: ca.Signer().ChainPEM()}
		test(t, newChains(t, ca, fetch.ChainsConfig{Source: r}), r)
	})
}

func TestAPanickingSourceFailsOnlyItsFetch(t *testing.T) {
	broken := fetch.SourceFunc(func(context.Context, string, int) (fetch.Document, error) { panic("no such map") })
	_, err := newChains(t, siptest.NewCA(), fetch.ChainsConfig{Source: broken}).Get(t.Context(), x5u, noon)
	assert.ErrorContains(t, err, "panicked: no such map")
}

func TestCallsShareOneFetchThatOutlivesTheFirst(t *testing.T) {
	withRepository(t, func(t *testing.T, chains *fetch.Chains, r *repository) {
		impatient, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		_, err := chains.Get(impatient, x5u, noon)
		assert.ErrorIs(t, err, context.DeadlineExceeded)

		var calls sync.WaitGroup
		for range 100 {
			calls.Go(func() {
				_, err := chains.Get(t.Context(), x5u, noon)
				assert.NoError(t, err)
			})
		}
		calls.Wait()
		assert.EqualValues(t, 1, r.started.Load())
	})
}

func TestABadServerDelaysOnlyItsOwnCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ca := siptest.NewCA()
		chain := string(ca.Signer().ChainPEM())
		chains := newChains(t, ca, fetch.ChainsConfig{Source: pipedClient(t, func(w io.ReadWriter, req *http.Request) {
			switch req.URL.Path {
			case "/stall":
				stall(w)
			case "/trickle":
				send(w, okHeader+"\r\n")
				trickle(w)
			case "/html":
				send(w, okHeader+"Content-Type: text/html\r\n\r\n<html><body>Sign in</body></html>")
			default:
				send(w, okHeader+"\r\n"+chain)
			}
		})})
		expect := func(path string, want error, delay time.Duration) {
			start := time.Now()
			_, err := chains.Get(t.Context(), "https://example.com"+path, start)
			assert.ErrorIs(t, err, want, path)
			assert.Equal(t, delay, time.Since(start), path)
		}

		var slow sync.WaitGroup
		slow.Go(func() { expect("/stall", fetch.ErrTimeout, 5*time.Second) })
		slow.Go(func() { expect("/trickle", fetch.ErrTimeout, 5*time.Second) })
		synctest.Wait()
		expect("/html", fetch.ErrMalformed, 0)
		expect("/good", nil, 0)
		slow.Wait()
		expect("/stall", fetch.ErrTimeout, 0)
	})
}

func TestOneHostCannotTakeEveryPlace(t *testing.T) {
	withRepository(t, func(t *testing.T, chains *fetch.Chains, r *repository) {
		var flood sync.WaitGroup
		var refused atomic.Int32
		for i := range 1000 {
			flood.Go(func() {
				if _, err := chains.Get(t.Context(), fmt.Sprint("https://example.org/", i), noon); errors.Is(err, fetch.ErrBusy) {
					refused.Add(1)
				}
			})
		}
		synctest.Wait()
		assert.EqualValues(t, 32, r.open.Load())
		assert.EqualValues(t, 1000-32, refused.Load())

		_, err := chains.Get(t.Context(), x5u, noon)
		assert.NoError(t, err)
		flood.Wait()
	})
}

func TestAnHonestNewcomerGetsThroughAFloodOfStallingHosts(t *testing.T) {
	withRepository(t, func(t *testing.T, chains *fetch.Chains, r *repository) {
		var calls sync.WaitGroup
		tick := time.Tick(time.Millisecond)
		for i := range 2000 {
			<-tick
			calls.Go(func() {
				_, err := chains.Get(t.Context(), fmt.Sprintf("https://%d.example.org/", i), noon)
				if i < 2000-256 {
					assert.ErrorIs(t, err, fetch.ErrBusy)
				} else {
					assert.ErrorIs(t, err, fetch.ErrTimeout)
				}
			})
			if i == 1000 {
				calls.Go(func() {
					_, err := chains.Get(t.Context(), x5u, noon)
					assert.NoError(t, err)
				})
			}
			synctest.Wait()
			require.LessOrEqual(t, r.open.Load(), int32(256))
		}
		calls.Wait()

		before := r.started.Load()
		_, err := chains.Get(t.Context(), "https://0.example.org/", noon)
		assert.ErrorIs(t, err, fetch.ErrTimeout, "giving way is not remembered as a failure")
		assert.Equal(t, before+1, r.started.Load())
	})
}

func TestAFloodOfDistinctURLsStaysWithinTheCaps(t *testing.T) {
	ca := siptest.NewCA()
	good := ca.Signer().ChainPEM()
	for name, tt := range map[string]struct {
		body            []byte
		entries, urls   int
		want            error
		maxBytesOfEntry int
	}{
		"that fail":   {[]byte("<html>"), 4096, 20_000, fetch.ErrMalformed, 3 << 10},
		"that verify": {good, 200, 2_000, nil, 8 << 10},
	} {
		t.Run(name, func(t *testing.T) {
			body := good
			source, fetches := counted(&body)
			chains := newChains(t, ca, fetch.ChainsConfig{Source: source, MaxEntries: tt.entries})
			useHonestChain := func() {
				_, err := chains.Get(t.Context(), x5u, noon)
				require.NoError(t, err)
			}
			useHonestChain()

			body = tt.body
			long := "https://example.org/" + strings.Repeat("a", 2000)
			before := testenv.HeapBytes()
			for i := range tt.urls {
				_, err := chains.Get(t.Context(), fmt.Sprint(long, i), noon)
				require.ErrorIs(t, err, tt.want)
				if i%50 == 0 {
					useHonestChain()
				}
			}
			grown := testenv.HeapBytes() - before
			t.Logf("the heap grew by %d bytes for %d entries", grown, tt.entries)
			assert.Less(t, grown, int64(tt.entries*tt.maxBytesOfEntry))
			useHonestChain()
			assert.EqualValues(t, tt.urls+1, fetches.Load(), "the honest chain was fetched once")
		})
	}
}
