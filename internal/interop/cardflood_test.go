package interop

import (
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestListedCallerGetsThroughAFloodOfGuessedLinks(t *testing.T) {
	const guesses, friend = 3000, "+12025550142"
	server := rig.Serve(t, "sipscreen", "-unknown", "reject", "-allow", rig.File(t, "allow.txt", friend))
	link, found := jwscard.FindLink(rig.Ask(t, server.SIP, "INVITE"))
	require.True(t, found)

	var (
		sent   atomic.Int64
		tokens sync.Map // ECDSA is randomised, so each distinct token is one signature
		flood  sync.WaitGroup
	)
	defer flood.Wait()
	first := time.Now().Unix()
	for range 4 {
		client := server.Client()
		flood.Go(func() {
			for n := sent.Add(1); n <= guesses; n = sent.Add(1) {
				res, err := client.Get(fmt.Sprintf("%s%012d", link[:len(link)-12], n))
				if !assert.NoError(t, err) {
					sent.Store(guesses)
					return
				}
				token, err := io.ReadAll(res.Body)
				assert.NoError(t, err)
				assert.NoError(t, res.Body.Close())
				assert.Equal(t, http.StatusOK, res.StatusCode)
				tokens.Store(string(token), nil)
			}
		})
	}
	for flooding := true; flooding; flooding = sent.Load() < guesses {
		require.Equal(t, 302, rig.Ask(t, server.SIP, "INVITE", siptest.From(friend)).Code())
	}
	flood.Wait()

	var signatures int64
	for range tokens.Range {
		signatures++
	}
	assert.LessOrEqual(t, signatures, time.Now().Unix()-first+1)
}
