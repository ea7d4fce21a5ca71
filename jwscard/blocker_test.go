package jwscard_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestBlockerSends608WithALinkForEachCall(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	verdict, _ := s.call(siptest.Header("Call-ID", "same"))
	assert.Regexp(t, `^[\w-]{64}$`, verdict.Reference)
	assert.Equal(t, sipmsg.Reply{Code: 608, Reason: "Rejected", Headers: []sipmsg.Header{
		{Name: "Call-Info", Value: "<" + base + "/" + verdict.Reference + ">;purpose=jwscard"},
		{Name: "Reason", Value: "SIP;cause=608"},
	}}, verdict.Reply)

	again, _ := s.call(siptest.Header("Call-ID", "same"))
	assert.NotEqual(t, verdict.Reference, again.Reference, "the same call at the same instant")
	assert.Zero(t, s.kms.signed.Load(), "rejecting signs nothing")
}

func TestBlockerSends603WithThePageAndTheContactsThatFit(t *testing.T) {
	card := jwscard.Card{Tels: []string{"611", "+1 202 555 0199", "+12025550198"}, Emails: []string{`"a;b"@example.net`, "redress@example.net"}}
	b, err := jwscard.NewBlocker(base+"/", card, tls.Certificate{}, jwscard.BlockerConfig{Notice: jwscard.Notice603, Location: blocked.TN})
	require.NoError(t, err)
	s := &site{Blocker: b, t: t}

	verdict, res := s.call()
	notice, found, err := blocked.FindNotice(res)
	require.NoError(t, err)
	require.True(t, found)
	assert.Equal(t, blocked.Notice{
		URL: base + "/" + verdict.Reference + ".html", Tel: "+12025550199", Email: "redress@example.net",
		ID: verdict.Reference, Location: blocked.TN,
	}, notice)
	assert.Contains(t, s.get(notice.URL).Body.String(), verdict.Reference)
	assert.Contains(t, s.get(base+"/guess").Header().Get("Content-Type"), "text/html", "there is no key to sign with")
}

func TestFixedLinkIsIssuedWhenFetched(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{FixedLink: true})
	assert.Equal(t, base+"/card", s.link())
	s.clock.Advance(time.Hour)
	assert.Equal(t, s.clock.Now(), s.fetch(base+"/card").IssuedAt)

	verdict, _ := newSite(t, jwscard.BlockerConfig{FixedLink: true, Notice: jwscard.Notice603}).call()
	assert.Empty(t, verdict.Reference)
	assert.Equal(t, `SIP;cause=603;text="v=analytics1;url=`+base+`/card.html;tel=+12025550199;email=redress@example.net";location=RLN`, verdict.Reply.Value("Reason"))
}

type vouchAll struct{}

func (vouchAll) VerifyIdentity(context.Context, sipmsg.Request) (sipmsg.Identity, error) {
	return sipmsg.ParseIdentity(siptest.DefaultCaller)
}

func TestPolicySaysWhoGetsALink(t *testing.T) {
	trunk, err := sipmsg.ParseNetworks("192.0.2.0/24")
	require.NoError(t, err)
	for notice, bare := range map[jwscard.Notice]sipmsg.Reply{
		jwscard.Notice608: {Code: 608, Reason: "Rejected", Headers: []sipmsg.Header{{Name: "Reason", Value: "SIP;cause=608"}}},
		jwscard.Notice603: {Code: 603, Reason: "Decline"},
	} {
		t.Run(notice.String(), func(t *testing.T) {
			s := newSite(t, jwscard.BlockerConfig{Notice: notice, Policy: jwscard.SignedOnly, Trust: sipmsg.Trust{Networks: trunk, STIR: vouchAll{}}})
			_, res := s.call(siptest.Header("Identity", "signed"))
			assert.Equal(t, desk().Emails, s.caller.Explain(t.Context(), res).Card.Emails)

			for _, option := range []siptest.Option{siptest.Header("Subject", "claimed"), siptest.Header("P-Asserted-Identity", "<tel:+12025550100>")} {
				verdict, _ := s.call(option)
				assert.Equal(t, bare, verdict.Reply)
				assert.Empty(t, verdict.Reference)
			}
		})
	}
}

func TestFilterJudgesOnlyRequestsOutsideADialog(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	for req, want := range map[sipmsg.Request]sipmsg.Action{
		siptest.Message("hello"):                                  sipmsg.Answer,
		siptest.Request("SUBSCRIBE"):                              sipmsg.Answer,
		siptest.Request("ACK"):                                    sipmsg.Pass,
		siptest.Request("CANCEL"):                                 sipmsg.Pass,
		siptest.Invite(siptest.To("<sip:bob@example.com>;tag=1")): sipmsg.Pass,
	} {
		verdict, err := s.Filter(t.Context(), req)
		require.NoError(t, err)
		assert.Equal(t, want, verdict.Action, req.Method())
	}
	_, err := s.Filter(t.Context(), siptest.Invite(siptest.Header("From", "<broken")))
	assert.ErrorIs(t, err, sipmsg.ErrMalformed)
}

func TestFilterLogsTheReference(t *testing.T) {
	var log bytes.Buffer
	verdict, _ := newSite(t, jwscard.BlockerConfig{Logger: slog.New(slog.NewTextHandler(&log, nil))}).call(siptest.Header("Call-ID", "a1"))
	assert.Contains(t, log.String(), "reference="+verdict.Reference+" call_id=a1 caller="+siptest.DefaultCaller)
}

func TestEditingAReplyOrACardDoesNotReachTheBlocker(t *testing.T) {
	for _, config := range []jwscard.BlockerConfig{{FixedLink: true}, {Policy: jwscard.SignedOnly}} {
		s := newSite(t, config)
		first, _ := s.call()
		first.Reply.Headers[0].Value = "edited"
		s.Card().Emails[0] = "edited"

		second, _ := s.call()
		assert.NotEqual(t, "edited", second.Reply.Headers[0].Value)
		assert.Equal(t, desk(), s.Card())
	}
}

func TestTreatAllocatesTwice(t *testing.T) {
	testenv.SkipUnderRace(t)
	req := siptest.Invite()
	for _, notice := range []jwscard.Notice{jwscard.Notice608, jwscard.Notice603} {
		s := newSite(t, jwscard.BlockerConfig{Notice: notice})
		assert.LessOrEqual(t, testing.AllocsPerRun(100, func() {
			if _, err := s.Treat(t.Context(), req, sipmsg.Caller{}); err != nil {
				t.Fatal(err)
			}
		}), 2.0, notice)
	}
}

func TestNewBlockerNamesWhatIsWrong(t *testing.T) {
	ca := siptest.NewCA()
	key := ca.TLS("example.net")
	issued := func(edit func(*x509.Certificate)) tls.Certificate {
		signer := ca.Issue(edit, "example.net")
		return tls.Certificate{PrivateKey: signer.Key, Certificate: [][]byte{signer.Chain[0].Raw}}
	}
	type arguments struct {
		url    string
		card   jwscard.Card
		key    tls.Certificate
		config jwscard.BlockerConfig
	}
	for _, c := range []struct {
		want string
		edit func(*arguments)
	}{
		{"base URL", func(a *arguments) { a.url = "http://example.net" }},
		{"base URL", func(a *arguments) { a.url = base + "?a=1" }},
		{"base URL", func(a *arguments) { a.url = base + ">\r\nX: y" }},
		{"base URL", func(a *arguments) { a.url = "https://user@example.net" }},
		{"semicolon", func(a *arguments) { a.url, a.config.Notice = base+";a", jwscard.Notice603 }},
		{"no url, tel or email", func(a *arguments) { a.card = jwscard.Card{Name: "Desk"} }},
		{"serves up to 32768", func(a *arguments) { a.card.Name = strings.Repeat("x", 32<<10) }},
		{"needs a certificate", func(a *arguments) { a.key = tls.Certificate{} }},
		{"malformed certificate", func(a *arguments) { a.key.Certificate = [][]byte{{1}} }},
		{"for another key", func(a *arguments) { a.key.PrivateKey = ca.Signer().Key }},
		{"ended at 2001", func(a *arguments) { a.key = issued(func(c *x509.Certificate) { c.NotAfter = time.Unix(1e9, 0) }) }},
		{"digital signatures", func(a *arguments) {
			a.key = issued(func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyAgreement })
		}},
		{"BlockerConfig.Notice", func(a *arguments) { a.config.Notice = 2 }},
		{"BlockerConfig.Location", func(a *arguments) { a.config.Location = "here" }},
	} {
		a := arguments{url: base, card: desk(), key: key}
		c.edit(&a)
		b, err := jwscard.NewBlocker(a.url, a.card, a.key, a.config)
		assert.ErrorContains(t, err, c.want)
		assert.Nil(t, b)
	}
}

func TestNoticeReadsAndWritesAFlag(t *testing.T) {
	for text, want := range map[string]string{"608": "608", "603": "603", "603+": "603"} {
		var n jwscard.Notice
		require.NoError(t, n.UnmarshalText([]byte(text)))
		got, err := n.MarshalText()
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
	}
	assert.ErrorContains(t, new(jwscard.Notice).UnmarshalText([]byte("607")), `"607" is neither`)
}

func TestSenderCannotFloodTheLog(t *testing.T) {
	var log strings.Builder
	long := strings.Repeat("x", 50_000)
	s := newSite(t, jwscard.BlockerConfig{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	s.call(siptest.Header("Call-ID", long), siptest.From("sip:"+long+"@example.com"), siptest.Target("sip:"+long+"@example.net"))
	assert.Contains(t, log.String(), "call blocked")
	assert.Less(t, log.Len(), 1000)
}
