package xcap_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/sipmsg"
)

// A fuse stands between a server and both its store and its relay. It lets a number of events
// happen, where each write is two: taking effect, and being reported. After that all writes fail,
// as if the process had died.
type fuse struct {
	xcap.Store
	relay xcap.Relay
	left  int
	delay time.Duration
}

func (f *fuse) write(do func() error) error {
	time.Sleep(f.delay)
	var err error
	if f.left--; f.left >= 0 {
		err = do()
	}
	if f.left--; f.left < 0 {
		return errors.New("the process died")
	}
	return err
}

func (f *fuse) Put(ctx context.Context, r xcap.Record, previous string, targets []sipmsg.Identity) error {
	return f.write(func() error { return f.Store.Put(ctx, r, previous, targets) })
}

func (f *fuse) Delete(ctx context.Context, r xcap.Record) error {
	return f.write(func() error { return f.Store.Delete(ctx, r) })
}

func (f *fuse) Add(ctx context.Context, a relay.Addition) (consent.State, error) {
	return consent.Pending, f.write(func() error { _, err := f.relay.Add(ctx, a); return err })
}

func (f *fuse) Remove(ctx context.Context, key relay.Key) error {
	return f.write(func() error { return f.relay.Remove(ctx, key) })
}

// run lets the server clean up for a while.
func (s *site) run(d time.Duration) {
	ctx, cancel := context.WithTimeout(context.Background(), d)
	defer cancel()
	require.NoError(s.t, s.Run(ctx))
}

func TestACrashAtAnyStepLeavesListAndPermissionsAgreed(t *testing.T) {
	for name, c := range map[string]struct{ before, method, body string }{
		"the first document":   {"", "PUT", lists(list("friends", entry("dave")))},
		"an addition":          {"bob", "PUT", lists(list("friends", entry("bob"), entry("dave")))},
		"one in and two out":   {"bob carol", "PUT", lists(list("friends", entry("dave")))},
		"deleting the lot":     {"bob carol", "DELETE", ""},
		"a new list for a one": {"bob", "PUT", lists(list("work", entry("bob")))},
	} {
		t.Run(name, func(t *testing.T) {
			events := 0
			for acknowledged := false; !acknowledged; events++ {
				// The clean-up can be cut short too.
				for cleanUpEvents := range 6 {
					synctest.Test(t, func(t *testing.T) {
						store := xcap.NewMemoryStore()
						s := newSite(t, xcap.Config{Store: store})
						if c.before != "" {
							s.withFriends(strings.Fields(c.before)...)
						}
						before := s.document()
						dying := &fuse{Store: store, relay: s.relay, left: events}
						res := s.restart(dying, xcap.Config{Store: dying}).do(c.method, index, c.body)
						acknowledged = res.Code != 503
						dying.left = cleanUpEvents
						s.restart(dying, xcap.Config{Store: dying}).run(13 * time.Second)
						s.run(13 * time.Second)

						after := s.do("GET", index, "")
						done := after.Body.String() == c.body || c.body == "" && after.Code == 404
						require.True(t, done || !acknowledged && after.Body.String() == before, "after %d events: %s", events, after.Body)
						s.requireAgreement(t)
						assert.Equal(t, strings.Contains(after.Body.String(), "work"), len(s.recipients("work")) == 1)
						for _, name := range []string{"friends", "work"} {
							_, taken, err := s.Owner(t.Context(), address(name))
							require.NoError(t, err)
							assert.Equal(t, strings.Contains(after.Body.String(), name), taken, name)
						}
					})
				}
			}
			assert.Greater(t, events, 6)
		})
	}
}

func TestARequestOutlastsTheChangeOfADeadNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := xcap.NewMemoryStore()
		s := newSite(t, xcap.Config{Store: store}).withFriends()
		dying := &fuse{Store: store, relay: s.relay, left: 3}
		res := s.restart(dying, xcap.Config{Store: dying}).expect("503", "PUT", node(entryOf("bob")), entry("bob"))
		assert.NotEmpty(t, res.Header().Get("Retry-After"))
		require.Equal(t, []string{"bob"}, s.recipients("friends"))

		s.expect("202", "PUT", node(entryOf("carol")), entry("carol"))
		assert.Equal(t, []string{"carol"}, s.recipients("friends"))
	})
}

func TestALongChangeKeepsItsLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := xcap.NewMemoryStore()
		s := newSite(t, xcap.Config{Store: store}).withFriends()
		for i := range 20 {
			s.expect("202", "PUT", node(entryOf(fmt.Sprint("u", i))), entry(fmt.Sprint("u", i)))
		}
		go s.run(2 * time.Minute)
		slow := &fuse{Store: store, relay: s.relay, left: 1000, delay: time.Second}
		s.restart(slow, xcap.Config{Store: slow}).expect("200", "DELETE", index, "")
		assert.Empty(t, s.recipients("friends"))
		time.Sleep(2 * time.Minute)
	})
}

func TestARecordOfVersion1IsCleanedUp(t *testing.T) {
	data, err := os.ReadFile("testdata/v1/record.json")
	require.NoError(t, err)
	var record xcap.Record
	require.NoError(t, json.Unmarshal(data, &record))
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, xcap.Config{}).withFriends("bob", "carol")
		store := xcap.NewMemoryStore()
		require.NoError(t, store.Put(t.Context(), record, "", nil))
		s = s.restart(s.relay, xcap.Config{Store: store})
		s.run(time.Minute)
		assert.Equal(t, record.Body, s.document())
		assert.Equal(t, []string{"bob"}, s.recipients("friends"))
	})
}
