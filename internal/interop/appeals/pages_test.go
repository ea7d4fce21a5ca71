package appeals

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/interop/browsertest"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/sqlstore"
	"github.com/sipguard/sipguard/sipmsg"
)

// simulateADay writes made-up calls into a node's database.
func simulateADay(t *testing.T, n *rig.Node) {
	db := testdb.Connect(t, "sqlite", sqlstore.SQLiteDSN(filepath.Join(n.State, "screening.db")))
	j, err := journal.New(sqlstore.NewLazy(db, sqlstore.SQLite).Journal(""), journal.Config{})
	require.NoError(t, err)
	random, now := rand.New(rand.NewPCG(1, 5)), time.Now()
	number := func(area int) sipmsg.Identity {
		return sipmsg.MustParseIdentity(fmt.Sprintf("+1%d55501%02d", area, random.IntN(60)))
	}
	kinds := []journal.Row{
		{Action: journal.Block, Rule: sipguard.RuleBlockList},
		{Action: journal.Block, Rule: "analytics", Score: 92, Reasons: []sipguard.Reason{{Name: "reported", Points: 60}, {Name: "short-calls", Points: 32}}},
		{Action: journal.Challenge, Rule: "analytics", Score: 68},
		{Action: journal.Label, Rule: "analytics", Score: 47},
	}
	for at := now.Add(-23 * time.Hour); at.Before(now); {
		row := journal.Row{Action: journal.Pass}
		if kind := random.IntN(14); kind < len(kinds) {
			row = kinds[kind]
		}
		row.Time, row.Caller, row.Callee = at, number(303+112*random.IntN(2)), number(202)
		j.Add(row)
		perHour := 12 + 150*math.Exp(-math.Pow(now.Sub(at).Hours()-5, 2)/25)
		at = at.Add(time.Duration(random.ExpFloat64() / perHour * float64(time.Hour)))
	}
	require.NoError(t, j.Flush(t.Context()))
}

func TestOperatorsPagesInChromium(t *testing.T) {
	n := rig.ServeAdmin(t, "-country", "US")
	simulateADay(t, n)
	browser := browsertest.New(t)
	signIn(t, browser, n, "/subscribers")
	browser.Type("[name=identity]", "(202) 555-0100")
	require.Equal(t, http.StatusOK, browser.Click("main button"))
	browser.Tick("[value=label]")
	browser.Type("[name=block]", "202 555 0166 until 2999-01-31\n1900*")
	browser.Type("[name=allow]", "nonsense")
	require.Equal(t, http.StatusBadRequest, browser.Click("#settings button"))
	assert.Contains(t, browser.Text(), "Nothing was saved")
	require.Equal(t, http.StatusOK, browser.Open(n.URL+"/subscribers/"+alice))
	browser.Tick("[value=label]")
	browser.Type("[name=block]", "202 555 0166 until 2999-01-31\n1900*")
	require.Equal(t, http.StatusOK, browser.Click("#settings button"))
	look(t, browser, "subscriber")
	assert.JSONEq(t, `{"level":"label","anonymous":"pass","allow":[],"block":[{"entry":"+12025550166","expires":"2999-01-31T00:00:00Z"},"+1900*"]}`,
		n.API("GET", "/v1/subscribers/"+alice, "").Body)
	require.Equal(t, http.StatusOK, browser.Click("header a[href='/subscribers']"))
	look(t, browser, "subscribers")

	_, link := n.Call(pharmacy, alice)
	_, err := n.Appeal(link, "desk@example.net", "We are a pharmacy.")
	require.NoError(t, err)
	n.WaitUntil("record the call", func() bool {
		return len(rig.Answer[struct{ Calls []struct{} }](n, "GET", "/v1/calls?caller="+pharmacy, "").Calls) > 0
	})
	require.Equal(t, http.StatusOK, browser.Click("header a[href='/']"))
	assert.Len(t, browser.Attributes("svg g", "class"), 24)
	assert.NotEmpty(t, browser.Attributes("svg rect.block", "height"))
	assert.Contains(t, browser.Text(), "1 appeal is waiting")
	look(t, browser, "overview")
	require.Equal(t, http.StatusOK, browser.Click("a[href='/?days=7']"))
	assert.Len(t, browser.Attributes("svg g", "class"), 28)

	require.Equal(t, http.StatusOK, browser.Click("header a[href='/calls']"))
	browser.Type("[name=reference]", link)
	require.Equal(t, http.StatusOK, browser.Click("main button"))
	assert.Equal(t, []string{"subscriber-block"}, browser.Texts("td.rule"))
	look(t, browser, "calls")
	require.Equal(t, http.StatusOK, browser.Click("td.why a"))
	assert.Contains(t, browser.Text(), "the subscriber's own block list")
	look(t, browser, "why")

	require.Equal(t, http.StatusOK, browser.Open(n.URL+"/subscribers/"+alice))
	browser.Tick("[name=sure]")
	require.Equal(t, http.StatusOK, browser.Click("#erase button"))
	assert.Contains(t, browser.Text(), "No call to this subscriber is on record")
	assert.Equal(t, http.StatusUnauthorized, browser.Click("header button"))
}
