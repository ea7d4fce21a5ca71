package jwscard_test

import (
	"html/template"
	"net/http"
	"net/http/httptest"
	"path"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// lastAppeal remembers the record that it was last asked about.
type lastAppeal struct{ jwscard.Record }

func (l *lastAppeal) Section(_ http.Header, _ *http.Request, record jwscard.Record) (template.HTML, int) {
	l.Record = record
	return "<form></form>", http.StatusAccepted
}

func (s *site) post(link string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	s.ServeHTTP(w, httptest.NewRequest(http.MethodPost, link, nil))
	return w
}

// refuse returns the link and the reference that a caller gets.
func (s *site) refuse(caller sipmsg.Caller, callee string) (link, reference string) {
	req := siptest.Request("INVITE", siptest.Target(callee))
	verdict, err := s.Treat(s.t.Context(), req, caller)
	require.NoError(s.t, err)
	if verdict.Reply.Code == 608 {
		link, _, _ = strings.Cut(verdict.Reply.Value("Call-Info")[1:], ">")
		return link, verdict.Reference
	}
	res, err := sipmsg.ParseResponse([]byte("SIP/2.0 603 Network Blocked\r\nReason: " + verdict.Reply.Value("Reason") + "\r\n\r\n"))
	require.NoError(s.t, err)
	notice, _, err := blocked.FindNotice(res)
	require.NoError(s.t, err)
	assert.Equal(s.t, verdict.Reference, notice.ID)
	return notice.URL, notice.ID
}

func TestReferenceCarriesItsParties(t *testing.T) {
	id := sipmsg.MustParseIdentity
	long := id("sip:" + strings.Repeat("x", 300) + "@example.com")
	for _, notice := range []jwscard.Notice{jwscard.Notice608, jwscard.Notice603} {
		for _, c := range []struct{ caller, callee, inLink sipmsg.Identity }{
			{id("+12025550166"), id("+999999999999999"), id("+12025550166")},
			{id("sip:alice@example.com"), id("+12025550100"), id("sip:alice@example.com")},
			{id("sip:alice@example.com"), id("sip:1001@pbx.example.com:5070"), id("sip:alice@example.com")},
			{long, id("sip:bob@example.com"), jwscard.Alias(long)},
		} {
			asked := new(lastAppeal)
			s := newSite(t, jwscard.BlockerConfig{Notice: notice, Appeals: asked})
			link, reference := s.refuse(sipmsg.Caller{Identity: c.caller, Proof: sipmsg.Asserted}, c.callee.URI().String())
			assert.Less(t, len(link), 400)

			w := s.post(link)
			assert.Equal(t, http.StatusAccepted, w.Code)
			assert.Contains(t, w.Body.String(), "<form></form>")
			assert.Equal(t, []sipmsg.Identity{c.inLink, c.callee}, []sipmsg.Identity{asked.Caller, asked.Callee})
			assert.Equal(t, sipmsg.Asserted, asked.Proof)
			assert.Equal(t, reference, asked.Reference)
			quoted, err := s.Open("see <" + link + ">")
			require.NoError(t, err)
			assert.Equal(t, asked.Record, quoted)

			bare, err := s.Open(reference)
			require.NoError(t, err)
			assert.Equal(t, jwscard.Alias(c.caller), jwscard.Alias(bare.Caller), "the id alone still singles the caller out")
			assert.Equal(t, c.caller.IsNumber(), bare.Caller == c.caller)
		}
	}
}

func TestLinkTakesNoNamesFromAnotherCall(t *testing.T) {
	asked, alice := new(lastAppeal), sipmsg.MustParseIdentity("sip:alice@example.com")
	s := newSite(t, jwscard.BlockerConfig{Appeals: asked})
	link, reference := s.refuse(sipmsg.Caller{Identity: alice}, "tel:+12025550100")
	other, otherReference := s.refuse(sipmsg.Caller{Identity: sipmsg.MustParseIdentity("sip:bank@example.com")}, "tel:+12025550100")
	assert.Equal(t, desk(), s.fetch(link).Card)

	s.post(strings.Replace(other, otherReference, reference, 1))
	assert.Equal(t, jwscard.Alias(alice), asked.Caller)
	assert.Equal(t, http.StatusAccepted, s.post(base+"/"+strings.Repeat("A", 64)).Code)
	assert.Zero(t, asked.Record, "a guess")
	assert.Equal(t, http.StatusMethodNotAllowed, s.post(base+"/card").Code)
}

func TestBlockerOpensNoOtherTenantsReference(t *testing.T) {
	keys, tenants := seal.NewKeyring(), []string{"", "a", "b"}
	for _, appeals := range []jwscard.Appeals{nil, new(lastAppeal)} {
		for _, sender := range tenants {
			link := newSite(t, jwscard.BlockerConfig{Keys: keys, Tenant: sender, Appeals: appeals}).link()
			for _, reader := range tenants {
				_, err := newSite(t, jwscard.BlockerConfig{Keys: keys, Tenant: reader}).Open(link)
				assert.Equal(t, sender == reader, err == nil, "from %q to %q", sender, reader)
			}
		}
	}
}

func TestIdleBlockerTakesAFewKilobytes(t *testing.T) {
	keys, key := seal.NewKeyring(), siptest.NewCA().TLS("example.net")
	blockers, before := make([]*jwscard.Blocker, 200), testenv.HeapBytes()
	for i := range blockers {
		var err error
		blockers[i], err = jwscard.NewBlocker(base, desk(), key, jwscard.BlockerConfig{Keys: keys})
		require.NoError(t, err)
	}
	each := (testenv.HeapBytes() - before) / int64(len(blockers))
	t.Logf("%d bytes", each)
	assert.Less(t, each, int64(8<<10))
	runtime.KeepAlive(blockers)
}

func TestAppealsNeedReferences(t *testing.T) {
	for _, config := range []jwscard.BlockerConfig{{Appeals: new(lastAppeal), FixedLink: true}, {Appeals: (*lastAppeal)(nil)}} {
		_, err := jwscard.NewBlocker(base, desk(), siptest.NewCA().TLS("example.net"), config)
		assert.ErrorContains(t, err, "BlockerConfig.Appeals")
	}
}

func TestVersion1AppealLinkOpens(t *testing.T) {
	keys, err := seal.ParseKeyring(testdata(t, "v1/keys.txt"))
	require.NoError(t, err)
	link := strings.TrimSpace(string(testdata(t, "v1/appeal-link.txt")))
	record, err := newSite(t, jwscard.BlockerConfig{Keys: keys, Tenant: "acme"}).Open(link)
	require.NoError(t, err)
	assert.Equal(t, path.Base(link), record.Reference)
	assert.Equal(t, "sip:alice@example.com +12025550100 signed", record.Caller.String()+" "+record.Callee.String()+" "+record.Proof.String())
	assert.Equal(t, time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC), record.Time)
}
