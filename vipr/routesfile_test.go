package vipr

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

const routesFixture = "testdata/v1/routes.txt"

func TestRoutesFileOfVersion1OpensWhole(t *testing.T) {
	keys, clock := testKeys(t)
	// The file has a route with a renewal, and one to another domain than its issuer's.
	for _, tt := range []struct {
		days int
		want []string
	}{
		{0, []string{target + " until 2026-07-01", "sip:+12025550101@sbc.example.net until 2026-07-01"}},
		{40, []string{target + " until 2026-07-26"}},
		{80, nil},
	} {
		clock.Set(time.Date(2026, 6, 1+tt.days, 12, 0, 0, 0, time.UTC))
		routes, err := LoadRoutes(routesFixture, RoutesConfig{Now: clock.Now})
		require.NoError(t, err)
		var got []string
		for _, route := range routes.All() {
			_, err := keys.Verify(route.Ticket.Value, Call{Peer: []string{partner}, RequestURI: route.URI()})
			assert.NoError(t, err)
			got = append(got, route.URI()+" until "+route.Ticket.NotAfter.Format(time.DateOnly))
		}
		assert.Equal(t, tt.want, got)
	}
}

func TestRoutesFileAsPeopleSaveIt(t *testing.T) {
	_, clock := testKeys(t)
	clean := string(readFile(t, routesFixture))
	files := asPeopleSaveIt(t, clean)
	files["clean"] = clean
	files["tabs"] = strings.ReplaceAll(clean, " ", "\t")
	files["separators in numbers"] = strings.ReplaceAll(clean, "+1202", "+1-202-")
	for name, file := range files {
		routes, err := ParseRoutes([]byte(file), RoutesConfig{Now: clock.Now})
		require.NoError(t, err, name)
		assert.Equal(t, clean, string(routes.Export()), name)
	}
}

func TestBadRoutesFileNamesTheFault(t *testing.T) {
	keys, clock := testKeys(t)
	ticket := issue(t, keys).Value
	for _, tt := range []struct {
		file string
		is   error
		want string
	}{
		{"", ErrMalformed, `must start with "vipr-routes 1"`},
		{number + " example.net " + ticket, ErrMalformed, "must start with"},
		{"vipr-routes 2\n", errors.ErrUnsupported, `version "2"`},
		{"vipr-routes 1\n\n" + number + " " + ticket, ErrMalformed, "a domain and a ticket, on line 3"},
		{"vipr-routes 1\n" + number + " example.net " + ticket[:40], ErrMalformed, "on line 2"},
		{"vipr-routes 1\n+12025550199 example.net " + ticket, ErrMalformed, "the ticket is for " + number},
		{"vipr-routes 1\n\xe9", ErrMalformed, "line 2"},
	} {
		routes, err := ParseRoutes([]byte(tt.file), RoutesConfig{Now: clock.Now})
		assert.ErrorIs(t, err, tt.is)
		assert.ErrorContains(t, err, tt.want)
		assert.Nil(t, routes)
	}
	_, err := LoadRoutes("testdata/absent", RoutesConfig{})
	assert.ErrorIs(t, err, fs.ErrNotExist)
	_, err = LoadRoutes("testdata/v1/keys.txt", RoutesConfig{})
	assert.ErrorContains(t, err, "testdata/v1/keys.txt")
	assert.NotContains(t, err.Error(), "10111213", "a key file given by mistake stays secret")
}

func TestRoutesFileGrowsWithItsInput(t *testing.T) {
	testenv.Growth(t, 100, func(n int) func() {
		c := newCaller(t)
		for i := range n {
			c.learn(t, fmt.Sprintf("+1202555%04d", i), 0, day)
		}
		file := c.Export()
		return func() {
			_, err := ParseRoutes(file, RoutesConfig{Now: c.clock.Now})
			require.NoError(t, err)
		}
	})
}

func FuzzParseRoutes(f *testing.F) {
	f.Add(readFile(f, routesFixture))
	_, clock := testKeys(f)
	f.Fuzz(func(t *testing.T, file []byte) {
		routes, err := ParseRoutes(file, RoutesConfig{Now: clock.Now})
		if err != nil {
			require.Nil(t, routes)
			return
		}
		again, err := ParseRoutes(routes.Export(), RoutesConfig{Now: clock.Now})
		require.NoError(t, err)
		require.Equal(t, routes.All(), again.All())
	})
}
