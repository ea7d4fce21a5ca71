package appeals

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os/exec"
	"path"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
)

// Each kill comes while appeals, grants and settings are being written, just after one of each was acknowledged.
func TestNothingAcknowledgedIsLostInAHundredKills(t *testing.T) {
	eachSite(t, func(t *testing.T, serve func(...string) (front, back *rig.Node)) {
		front, victim := serve()
		var subscribers, references, granted []string
		random, authorised := rand.New(rand.NewPCG(1, 2)), []string{"Authorization", "Bearer " + victim.Token}
		acknowledged := func(result rig.Result, err error) bool {
			return err == nil && assert.Equal(t, http.StatusOK, result.Status, result.Body)
		}
		for round := range 100 {
			links := make([]string, 6)
			for i := range links {
				_, links[i] = front.Call(pharmacy, fmt.Sprintf("+1303555%04d", round*len(links)+i))
			}
			var begun, writing sync.WaitGroup
			write := func(next func(i int) bool) {
				begun.Add(1)
				writing.Go(func() {
					more := next(0)
					begun.Done()
					for i := 1; more; i++ {
						more = next(i)
					}
				})
			}
			write(func(i int) bool {
				id := fmt.Sprintf("sip:%d-%d@example.com", round, i)
				ok := acknowledged(victim.Try("PUT", victim.URL+"/v1/subscribers/"+id, `{"level":"off"}`, authorised...))
				if ok {
					subscribers = append(subscribers, id)
				}
				return ok
			})
			pending := rig.Answer[page](victim, "GET", "/v1/appeals?state=pending&limit=6", "").Appeals
			write(func(i int) bool {
				ok := i < len(pending) && acknowledged(victim.Try("POST", victim.URL+"/v1/appeals/"+pending[i].ID, `{"decision":"granted"}`, authorised...))
				if ok {
					granted = append(granted, pending[i].Reference)
				}
				return ok
			})
			write(func(i int) bool {
				ok := i < len(links) && acknowledged(victim.Appeal(links[i], "desk@example.net", "Please."))
				if ok {
					references = append(references, path.Base(links[i]))
				}
				return ok
			})
			begun.Wait()
			time.Sleep(time.Duration(random.IntN(5000)) * time.Microsecond)
			victim.Kill()
			writing.Wait()
			victim.HTTP.CloseIdleConnections()
			victim.Restart()
		}
		t.Logf("%d settings, %d appeals and %d grants were acknowledged", len(subscribers), len(references), len(granted))
		require.GreaterOrEqual(t, min(len(subscribers), len(references), len(granted)+1), 100)
		for _, n := range []*rig.Node{victim, front} {
			assert.Subset(t, everything(n, "/v1/subscribers?"), subscribers)
			assert.Subset(t, everything(n, "/v1/appeals?"), references)
			assert.Subset(t, everything(n, "/v1/appeals?state=granted"), granted)
		}
	})
}

type page struct {
	Appeals     []struct{ ID, Reference string }
	Subscribers []struct{ Identity string }
	Next        string
}

// everything returns the references or identities on all pages of a list.
func everything(n *rig.Node, list string) (names []string) {
	for next := ""; ; {
		p := rig.Answer[page](n, "GET", list+"&page="+next, "")
		for _, appeal := range p.Appeals {
			names = append(names, appeal.Reference)
		}
		for _, subscriber := range p.Subscribers {
			names = append(names, subscriber.Identity)
		}
		if next = p.Next; next == "" {
			return names
		}
	}
}

func TestCallsGoOnWhilePostgreSQLIsDown(t *testing.T) {
	const friend = "+12025550111"
	db, metrics := rig.PostgreSQL(t), rig.FreeAddr(t)
	n := rig.ServeAdmin(t, "-db", db.URL, "-metrics", metrics)
	require.Equal(t, http.StatusOK, n.API("PUT", "/v1/subscribers/"+alice, `{"block":["`+pharmacy+`"]}`).Status)

	db.Stop()
	n.WaitFor("deciding on what was last known")
	status, link := n.Call(pharmacy, alice)
	assert.Equal(t, []int{608, 302}, []int{status, n.Status(friend, alice)})
	assert.Equal(t, http.StatusServiceUnavailable, n.API("PUT", "/v1/subscribers/"+alice, `{}`).Status)
	result, err := n.Appeal(link, "desk@example.net", "My words.")
	require.NoError(t, err)
	assert.Equal(t, http.StatusServiceUnavailable, result.Status)
	assert.Contains(t, result.Body, "My words.", "the caller need not type it again")
	assert.Regexp(t, `sipguard_database_failures_total [1-9]`, n.Send("GET", "http://"+metrics+"/metrics", "").Body)

	late := rig.ServeAdmin(t, "-db", db.URL)
	assert.Equal(t, 302, late.Status(friend, alice), "a node starts without its database")

	db.Start()
	late.WaitUntil("read the subscribers", func() bool { return late.Status(pharmacy, alice) == 608 })
	n.WaitUntil("write the row that it held", func() bool {
		result := n.API("GET", "/v1/calls?reference="+path.Base(link), "")
		return result.Status == http.StatusOK && len(result.Body) > len(`{"calls":[]}`)+1
	})

	output, err := exec.CommandContext(t.Context(), rig.Build(t, "sipscreen"), "-sip", rig.FreeAddr(t), "-https", rig.FreeAddr(t), "-state", t.TempDir(),
		"-db", "postgres://postgres@"+db.Addr+"/misspelt?sslmode=disable").CombinedOutput()
	assert.Error(t, err, "waiting mends no wrong setting")
	assert.Contains(t, string(output), `database \"misspelt\" does not exist`)
}
