package label_test

import (
	"context"
	"net/url"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/label"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	carol  = `"Carol" <sip:+12025550142@carrier.example>;tag=7`
	callee = "sip:+12025550101@pbx.example.com"
	info   = "<data:,>;purpose=info;type=spam;confidence=72;source=screen.example.com"
)

func labeller(t *testing.T, config label.Config) *label.Labeller {
	t.Helper()
	l, err := label.New("screen.example.com", config)
	require.NoError(t, err)
	return l
}

func treat(t require.TestingT, treatment sipmsg.Treatment, req sipmsg.Request) sipmsg.Verdict {
	verdict, err := treatment.Treat(sipmsg.WithAttempt(context.Background(), &sipmsg.Attempt{Score: 72}), req, sipmsg.Caller{})
	require.NoError(t, err)
	return verdict
}

func TestLabelLeadsWhateverTheCallerIsCalled(t *testing.T) {
	for name, want := range map[string]string{
		``:                                  "Spam? +12025550142",
		`Carol`:                             "Spam? Carol",
		`"Spam? Carol"`:                     "Spam? Carol",
		`"Zoë  Müller"`:                     "Spam? Zoë Müller",
		`"x\" <sip:bank@example.com>"`:      "Spam? x sip:bank@example.com",
		"\"\u202eknaB\u2069\u2028\"":        "Spam? knaB",
		"\"\\\b\\\b\\\x1b[2KBank\"":         "Spam? [2KBank",
		`"` + strings.Repeat("é", 99) + `"`: "Spam? " + strings.Repeat("é", 31),
	} {
		req := siptest.Invite(siptest.Header("From", name+" <sip:+12025550142@carrier.example>;tag=7"))
		assert.Equal(t, sipmsg.Passed("label"), treat(t, labeller(t, label.Config{}), req))
		assert.Equal(t, []string{`"` + want + `" <sip:+12025550142@carrier.example>;tag=7`}, req.Values("From"))
		assert.Equal(t, []string{info}, req.Values("Call-Info"))
	}
}

func TestCallerWithAnEmptyUserIsLabelledToo(t *testing.T) {
	req := siptest.Invite(siptest.Header("From", `"Your Bank" <sip:@carrier.example>;tag=7`))
	treat(t, labeller(t, label.Config{}), req)
	assert.Equal(t, []string{`"Spam?" <sip:@carrier.example>;tag=7`}, req.Values("From"))
}

func TestAnyNameGivesAPlainOneBehindThePrefix(t *testing.T) {
	l := labeller(t, label.Config{Prefix: "[SPAM]"})
	testenv.Property(t, func(t *rapid.T) {
		name := strings.NewReplacer("\r", "", "\n", "", "\x00", "").Replace(rapid.String().Draw(t, "name"))
		req := siptest.Invite(siptest.Header("From", sipmsg.Quote(name)+" <tel:+12025550142>;tag=7"))
		treat(t, l, req)
		from, err := sipmsg.From(req)
		require.NoError(t, err)
		assert.True(t, strings.HasPrefix(from.Name, "[SPAM] ") && utf8.ValidString(from.Name), from.Name)
		assert.False(t, strings.ContainsFunc(from.Name, func(r rune) bool { return !unicode.IsGraphic(r) }))
		assert.Equal(t, `"`+from.Name+`" <tel:+12025550142>;tag=7`, req.Values("From")[0])
	})
}

func TestAssertedIdentityIsLabelledAndStaysPrivate(t *testing.T) {
	req := siptest.Invite(siptest.Header("From", "<sip:anonymous@anonymous.invalid>;tag=7"),
		siptest.Header("P-Asserted-Identity", `<tel:+12025550142>, "Carol" <sip:carol@example.com>`),
		siptest.Header("Remote-Party-ID", `"Bank <sip:broken`))
	treat(t, labeller(t, label.Config{}), req)
	assert.Equal(t, []string{`"Spam? anonymous" <tel:+12025550142>, "Spam? Carol" <sip:carol@example.com>`}, req.Values("P-Asserted-Identity"))
	assert.Empty(t, req.Values("Remote-Party-ID"))
}

func contactOf(t *testing.T, reply sipmsg.Reply) (target string, headers url.Values) {
	t.Helper()
	require.Equal(t, 302, reply.Code)
	contact, err := sipmsg.ParseAddress(reply.Value("Contact"))
	require.NoError(t, err)
	target, query, _ := strings.Cut(contact.URI.String(), "?")
	headers, err = url.ParseQuery(query)
	require.NoError(t, err)
	return target, headers
}

func TestRedirectCarriesTheLabelAndEditsNothing(t *testing.T) {
	req := siptest.Invite(siptest.Header("From", carol), siptest.Target(callee+"?From=Bank"), siptest.Header("P-Asserted-Identity", "<tel:+12025550142>"))
	before := req.String()
	verdict := treat(t, labeller(t, label.Config{Redirect: true}), req)
	assert.Equal(t, before, req.String())
	assert.Equal(t, "label", verdict.Reason)
	target, headers := contactOf(t, verdict.Reply)
	assert.Equal(t, callee, target)
	assert.Equal(t, url.Values{
		"From":                {`"Spam? Carol" <sip:+12025550142@carrier.example>`},
		"P-Asserted-Identity": {`"Spam? Carol" <tel:+12025550142>`},
		"Call-Info":           {info},
	}, headers)
}

func TestDiversionNamesTheCallee(t *testing.T) {
	const earlier, voicemail = "<tel:+12025550109>;reason=no-answer", "sip:voicemail@pbx.example.com"
	want := []string{"<" + callee + ">;reason=deflection;counter=1", earlier}
	divert := func(config label.Config, req sipmsg.Request) sipmsg.Verdict {
		target, err := sipmsg.ParseURI(voicemail)
		require.NoError(t, err)
		treatment, err := labeller(t, config).Divert(target)
		require.NoError(t, err)
		return treat(t, treatment, req)
	}
	options := []siptest.Option{siptest.Header("From", carol), siptest.Target(callee), siptest.Header("Diversion", earlier)}

	req := siptest.Invite(options...)
	assert.Equal(t, sipmsg.Passed("divert"), divert(label.Config{}, req))
	assert.Equal(t, voicemail, req.RequestURI())
	assert.Equal(t, want, req.Values("Diversion"))
	assert.Contains(t, req.Values("From")[0], "Spam? Carol")

	req = siptest.Invite(options...)
	verdict := divert(label.Config{Redirect: true}, req)
	target, _ := contactOf(t, verdict.Reply)
	assert.Equal(t, voicemail, target)
	assert.Equal(t, want, siptest.Response(req, verdict.Reply).Values("Diversion"))

	req = siptest.Request("SUBSCRIBE", options...)
	assert.Equal(t, sipmsg.Passed("label"), divert(label.Config{}, req))
	assert.Equal(t, callee, req.RequestURI())
}

func TestOnlyATrustedSendersLabelStays(t *testing.T) {
	const icon = "<https://example.com/a.png>;purpose=icon"
	networks, err := sipmsg.ParseNetworks("192.0.2.1")
	require.NoError(t, err)
	filter := label.Scrub(sipmsg.Trust{Networks: networks}, sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) {
		return sipmsg.Passed("next"), nil
	}))
	for _, forged := range []string{info, "<https://example.com>; TYPE = emergency-alert", "<data:,>;confidence=0", `<data:,>;type=health;x="`} {
		for source, want := range map[string]string{"192.0.2.1:5060": icon + ", " + forged, "192.0.2.2:5060": icon} {
			req := siptest.Invite(siptest.Source(source), siptest.Header("Call-Info", icon+", "+forged))
			verdict, err := filter.Filter(t.Context(), req)
			require.NoError(t, err)
			assert.Equal(t, "next", verdict.Reason)
			assert.Equal(t, []string{want}, req.Values("Call-Info"))
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for _, host := range []string{"", "a;b", "a@example.com", "example.com:5060", "::1"} {
		_, err := label.New(host, label.Config{})
		assert.ErrorContains(t, err, "source", host)
	}
	for _, prefix := range []string{" ", "a\r\nb", `"`, strings.Repeat("x", 65)} {
		_, err := label.New("[2001:db8::1]", label.Config{Prefix: prefix})
		assert.ErrorContains(t, err, "Config.Prefix", prefix)
	}
	_, err := labeller(t, label.Config{}).Divert(sipmsg.URI{})
	assert.ErrorContains(t, err, "target")
}
