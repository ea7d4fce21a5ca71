package blocked_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	link  = "https://example.com/r?a=1,2"
	tel   = "+12025550199"
	email = "help@example.com"
)

func response(t testing.TB, status string, reasons ...string) sipmsg.Response {
	text := "SIP/2.0 " + status + "\r\n"
	for _, reason := range reasons {
		text += "Reason: " + reason + "\r\n"
	}
	res, err := sipmsg.ParseResponse([]byte(text + "\r\n"))
	require.NoError(t, err)
	return res
}

func withText(text string) string {
	return `SIP;cause=603;text="` + text + `"`
}

func TestWritesTheCanonicalForm(t *testing.T) {
	for want, notice := range map[string]blocked.Notice{
		`SIP;cause=603;text="v=analytics1;url=https://example.com/r?a=1,2";location=RLN`: {URL: link},
		`Q.850;cause=21;text="v=analytics1;url=https://example.com/r?a=1,2;tel=+12025550199;email=help@example.com;id=a-1_B";location=TN`: {
			URL: link, Tel: tel, Email: email, ID: "a-1_B", Location: blocked.TN, Q850: true,
		},
	} {
		reply, err := notice.Reply()
		require.NoError(t, err)
		assert.Equal(t, sipmsg.Reply{Code: 603, Reason: "Network Blocked", Headers: []sipmsg.Header{{Name: "Reason", Value: want}}}, reply)
	}
}

func TestRefusesToWrite(t *testing.T) {
	for name, tt := range map[string]struct {
		notice blocked.Notice
		cause  string
	}{
		"no contact":          {blocked.Notice{ID: "1"}, "no url, tel or email"},
		"a semicolon":         {blocked.Notice{URL: link + ";id=2"}, "semicolon"},
		"a quote":             {blocked.Notice{Email: `"a"@example.com`}, "quote"},
		"a line break":        {blocked.Notice{Email: email + "\r\nVia:x"}, "email"},
		"a backslash":         {blocked.Notice{URL: link + `\`}, "url"},
		"plain HTTP":          {blocked.Notice{URL: "http://example.com/"}, "HTTPS"},
		"a disguised host":    {blocked.Notice{URL: "https://example.com@example.org/"}, "HTTPS"},
		"a national number":   {blocked.Notice{Tel: "2025550199"}, "+ and digits"},
		"separators":          {blocked.Notice{Tel: "+1-202-555-0199"}, "+ and digits"},
		"no mail domain":      {blocked.Notice{Email: "help@"}, "email"},
		"a dot in the id":     {blocked.Notice{Tel: tel, ID: "a.b"}, "id"},
		"an id past 64":       {blocked.Notice{Tel: tel, ID: strings.Repeat("a", 65)}, "64"},
		"an unknown location": {blocked.Notice{Tel: tel, Location: "U"}, "location"},
	} {
		t.Run(name, func(t *testing.T) {
			reply, err := tt.notice.Reply()
			assert.ErrorIs(t, err, blocked.ErrMalformed)
			assert.ErrorContains(t, err, tt.cause)
			assert.Zero(t, reply)
		})
	}
}

func TestReadsWhatCarriersSend(t *testing.T) {
	good := withText("v=analytics1;tel=" + tel)
	for name, tt := range map[string]struct {
		reasons []string
		want    blocked.Notice
	}{
		"pairs in any order":    {[]string{withText("id=7;url=" + link + ";v=analytics1")}, blocked.Notice{URL: link, ID: "7"}},
		"unknown pairs":         {[]string{withText("v=analytics1;x=y;flag;;email=" + email)}, blocked.Notice{Email: email}},
		"space and case":        {[]string{`q.850 ; Cause=21; Text="V=analytics1; TEL=` + tel + ` "; Location=lpn`}, blocked.Notice{Tel: tel, Location: blocked.LPN, Q850: true}},
		"after other values":    {[]string{"X.acme;code=0x1F", "Q.850;cause=21, " + good}, blocked.Notice{Tel: tel}},
		"after broken values":   {[]string{`SIP;text="open`, "SIP;cause=x, " + good}, blocked.Notice{Tel: tel}},
		"after a broken notice": {[]string{withText("v=analytics1"), good}, blocked.Notice{Tel: tel}},
		"beside slips":          {[]string{withText("v=analytics1;url=javascript:x;id=a.b;tel="+tel) + ";location=U"}, blocked.Notice{Tel: tel}},
	} {
		t.Run(name, func(t *testing.T) {
			got, found, err := blocked.FindNotice(response(t, "603 network BLOCKED", tt.reasons...))
			require.NoError(t, err)
			assert.True(t, found)
			assert.Equal(t, tt.want, got)
		})
	}
}

func TestStatusPhraseAndVersionMustAllAgree(t *testing.T) {
	good := withText("v=analytics1;tel=" + tel)
	for name, res := range map[string]sipmsg.Response{
		"another status":  response(t, "608 Network Blocked", good),
		"another phrase":  response(t, "603 Decline", good),
		"another version": response(t, "603 Network Blocked", withText("v=analytics10;tel="+tel)),
		"no Reason":       response(t, "603 Network Blocked"),
	} {
		_, found, err := blocked.FindNotice(res)
		assert.NoError(t, err, name)
		assert.False(t, found, name)
	}
}

func TestANoticeWithNoUsableContactIsMalformed(t *testing.T) {
	for text, cause := range map[string]string{
		"v=analytics1;id=1":                    "no url, tel or email",
		"v=analytics1;id=a.b;url=":             "no url, tel or email",
		"v=analytics1;url=http://example.com/": "not an HTTPS URL",
	} {
		_, found, err := blocked.FindNotice(response(t, "603 Network Blocked", withText(text)))
		assert.True(t, found)
		assert.ErrorIs(t, err, blocked.ErrMalformed)
		assert.ErrorIs(t, err, blocked.ErrNoContact)
		assert.ErrorContains(t, err, cause)
	}
}

func TestNoticeSurvivesARoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		want := blocked.Notice{
			URL:      rapid.StringMatching(`(https://example\.com/[a-z=&,?/:+é]{0,20})?`).Draw(t, "url"),
			Tel:      rapid.StringMatching(`\+[0-9]{1,15}`).Draw(t, "tel"),
			Email:    rapid.StringMatching(`([a-z+=.']{1,9}@example\.com)?`).Draw(t, "email"),
			ID:       rapid.StringMatching(`[a-zA-Z0-9_-]{0,64}`).Draw(t, "id"),
			Location: rapid.SampledFrom([]blocked.Location{blocked.LN, blocked.TN, blocked.RLN, blocked.LPN, blocked.RPN}).Draw(t, "location"),
			Q850:     rapid.Bool().Draw(t, "q850"),
		}
		reply, err := want.Reply()
		require.NoError(t, err)
		got, _, err := blocked.FindNotice(siptest.Response(siptest.Invite(), reply))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	})
}

func TestReadingGrowsLinearly(t *testing.T) {
	for name, reason := range map[string]func(n int) string{
		"pairs":      func(n int) string { return withText(strings.Repeat("a=b;", n) + "v=analytics1") },
		"parameters": func(n int) string { return withText("v=analytics1") + strings.Repeat(";a", n) },
		"values":     func(n int) string { return strings.Repeat(withText("v=analytics1")+",", n) },
	} {
		cost := func(n int) int64 {
			res := response(t, "603 Network Blocked", reason(n))
			return testenv.AllocatedBytes(func() {
				_, found, _ := blocked.FindNotice(res)
				assert.True(t, found)
			})
		}
		assert.Less(t, cost(10_000), 20*cost(1_000), name)
	}
}

func FuzzParseNotice(f *testing.F) {
	f.Add(withText("v=analytics1;url="+link+";tel="+tel+";email="+email+";id=1") + ";location=LN")
	f.Add(`Q.850;cause=21;text="v=analytics1;email=\"a@b"`)
	f.Add("SIP;text=v=analytics1")
	f.Fuzz(func(t *testing.T, value string) {
		want, err := blocked.ParseNotice(value)
		if err != nil {
			require.ErrorIs(t, err, blocked.ErrMalformed)
			return
		}
		header, err := want.Header()
		require.NoError(t, err)
		got, err := blocked.ParseNotice(header.Value)
		require.NoError(t, err)
		if want.Location == "" {
			want.Location = blocked.RLN
		}
		assert.Equal(t, want, got)
	})
}
