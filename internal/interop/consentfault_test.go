package interop

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/textproto"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A faultLine is a TCP connection to a server, which fails at once when the server dies.
type faultLine struct {
	conn net.Conn
	in   *bufio.Reader
}

func faultDial(t *testing.T, addr string) faultLine {
	conn, err := net.Dial("tcp", addr)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return faultLine{conn, bufio.NewReader(conn)}
}

// ask returns the status and headers of the response, or 0 if none came.
func (l faultLine) ask(method string, options ...siptest.Option) (int, textproto.MIMEHeader) {
	req := siptest.Request(method, append(options, siptest.Over(sipmsg.TCP), siptest.Source(l.conn.LocalAddr().String()))...)
	// If either fails, so does the reading.
	_ = l.conn.SetDeadline(time.Now().Add(rig.Patience))
	_, _ = l.conn.Write(req.AppendTo(nil))
	in := textproto.NewReader(l.in)
	status, _ := in.ReadLine()
	headers, err := in.ReadMIMEHeader()
	if err != nil {
		return 0, nil
	}
	code, _ := strconv.Atoi(strings.Fields(status)[1])
	return code, headers
}

// A faultCrowd is the recipients of the list "friends", who keep changing their minds. Each belongs
// to one of a few writers, so after a fault only a few have an answer whose fate is open.
type faultCrowd struct {
	*xcapSite
	t       *testing.T
	client  *http.Client
	members [4][]*faultMember // by writer

	acknowledged, unavailable atomic.Int64
}

type faultMember struct {
	user    string
	rule    consent.Rule
	granted bool // by the last answer that got a 200
	unsure  bool // a later answer got no 200, and may or may not count
}

func newFaultCrowd(t *testing.T, args ...string) *faultCrowd {
	c := &faultCrowd{xcapSite: newXCAPSite(t, append(args, "-max-pending", "1000")...), t: t}
	c.client = c.Client()
	require.Equal(t, 201, c.put(xcapIndex, consent.ListsType, xcapLists(`<list name="friends"/><list name="growing"/>`)))
	for i := range 48 {
		user := fmt.Sprint("member", i)
		require.Equal(t, 202, c.add("friends", user))
		c.members[i%4] = append(c.members[i%4], &faultMember{user: user, rule: c.asked(user)})
	}
	return c
}

// put returns the status, or 0 if none came.
func (c *faultCrowd) put(path, mediaType, body string) int {
	code, _ := c.xcap("PUT", path, mediaType, body)
	return code
}

func (c *faultCrowd) add(list, user string) int {
	return c.put(xcapEntryPath(list, user), xcapElement, xcapEntry(user))
}

func (c *faultCrowd) xcap(method, path, mediaType, body string) (int, string) {
	req, err := http.NewRequest(method, "https://"+c.HTTPS+path, strings.NewReader(body))
	assert.NoError(c.t, err)
	req.SetBasicAuth("alice", "wonder")
	req.Header.Set("Content-Type", mediaType)
	res, err := c.client.Do(req)
	if err != nil {
		return 0, ""
	}
	defer func() { _ = res.Body.Close() }()
	data, _ := io.ReadAll(res.Body)
	return res.StatusCode, string(data)
}

// churn has the members grant and deny in turn, until the server dies or stop is called. A member
// who gets a 503 repeats the answer.
func (c *faultCrowd) churn() (stop func()) {
	var stopped atomic.Bool
	var writers sync.WaitGroup
	for _, members := range c.members {
		line, first := faultDial(c.t, c.SIP), int(c.acknowledged.Load())
		writers.Go(func() {
			for i := first; !stopped.Load(); {
				m := members[i%len(members)]
				m.unsure = true
				switch code, _ := line.ask("PUBLISH", xcapAnswer(m.rule, !m.granted)...); code {
				case 200:
					m.granted, m.unsure, i = !m.granted, false, i+1
					c.acknowledged.Add(1)
				case 503:
					c.unavailable.Add(1)
				default:
					assert.Zero(c.t, code)
					return
				}
			}
		})
	}
	stop = func() { stopped.Store(true); writers.Wait() }
	c.t.Cleanup(stop)
	return stop
}

// await returns once a counter has risen by n.
func (c *faultCrowd) await(counter *atomic.Int64, n int) {
	goal := counter.Load() + int64(n)
	c.WaitUntil("the writers get on", func() bool { return counter.Load() >= goal })
}

// audit asks who has not agreed, by a request to all members and one stranger, and compares that
// with what was acknowledged. It returns how many members it could hold the server to.
func (c *faultCrowd) audit() (checked int) {
	members, entries := slices.Concat(c.members[:]...), xcapEntry("stranger")
	for _, m := range members {
		entries += xcapEntry(m.user)
	}
	code, headers := faultDial(c.t, c.SIP).ask("MESSAGE", siptest.To("sip:friends@example.com"),
		siptest.Header("Require", consent.OptionMessageList), siptest.Header("Content-Disposition", "recipient-list"),
		siptest.Body(consent.ListsType, []byte(xcapLists("<list>"+entries+"</list>"))))
	require.Equal(c.t, 470, code)
	for _, m := range members {
		granted := !strings.Contains(strings.Join(headers.Values("Permission-Missing"), ","), "sip:"+m.user+"@")
		if !m.unsure {
			require.Equal(c.t, m.granted, granted, "the last acknowledged answer of %s", m.user)
			checked++
		}
		m.granted, m.unsure = granted, false
	}
	return checked
}

func TestSIGKILLLosesNoAcknowledgedChange(t *testing.T) {
	const kills = 100
	c := newFaultCrowd(t)
	for round := range kills {
		stop := c.churn()
		c.await(&c.acknowledged, 1+round%8)
		require.Equal(t, 202, c.add("growing", fmt.Sprint("new", round)))
		c.Kill()
		stop()
		c.Restart()
		require.GreaterOrEqual(t, c.audit(), 44)
	}
	_, list := c.xcap("GET", xcapListPath("growing"), "", "")
	for round := range kills {
		user := fmt.Sprint("new", round)
		assert.Contains(t, list, xcapEntry(user))
		assert.Equal(t, 200, rig.Ask(t, c.SIP, "PUBLISH", xcapAnswer(c.asked(user), true)...).Code(), user)
	}
	t.Logf("%d grants and denials were acknowledged", c.acknowledged.Load())
}

func TestPostgreSQLOutageAdmitsNobodyAndNeedsNoRestart(t *testing.T) {
	db := rig.PostgreSQL(t)
	c := newFaultCrowd(t, "-db", db.URL)
	for user, grant := range map[string]bool{"willing": true, "unwilling": false} {
		require.Equal(t, 202, c.add("growing", user))
		require.Equal(t, 200, rig.Ask(t, c.SIP, "PUBLISH", xcapAnswer(c.asked(user), grant)...).Code())
	}
	line, accepted := faultDial(t, c.SIP), 0
	send := func() (int, textproto.MIMEHeader) {
		return line.ask("MESSAGE", siptest.To("sip:growing@example.com"), siptest.Body("text/plain", []byte("hello")))
	}
	for round := range 3 {
		stop := c.churn()
		c.await(&c.acknowledged, 50)
		db.Stop()
		c.await(&c.unavailable, 20)
		code, headers := send()
		assert.Equal(t, 503, code)
		assert.NotEmpty(t, headers.Get("Retry-After"))
		user := fmt.Sprint("new", round)
		assert.Equal(t, 503, c.add("friends", user))

		db.Start()
		c.await(&c.acknowledged, 50)
		stop()
		assert.GreaterOrEqual(t, c.audit(), 44)
		c.WaitUntil("a message is accepted", func() bool { code, _ := send(); return code == 202 })
		accepted++
		c.WaitUntil("an addition is accepted", func() bool { return c.add("friends", user) == 202 })
		c.asked(user)
	}
	c.WaitUntil("the accepted messages arrive", func() bool { return c.messages("willing") >= accepted })
	require.NoError(t, c.Stop())
	assert.Equal(t, []int{accepted, 0}, []int{c.messages("willing"), c.messages("unwilling")})
}
