package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/server/flagfile"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
)

type options struct {
	sip, https, state, metrics string
	publicHost, publicURL      string
	routeOptions
	partnerOptions

	unknown   string
	emergency []string
	dryRun    bool
	logLevel  slog.Level

	notice    jwscard.Notice
	card      jwscard.Card
	questions string
	redis     string

	media mediaOptions
	listOptions
	stirOptions
	analyticsOptions
	adminOptions

	trust, fetchAllow sipmsg.Networks
	fetchRoots        string

	tls, tlsClients, viprKeys string

	httpsPair, tlsPair, signPair statedir.PairFlags

	given []string // the names of the flags on the command line
}

func parseFlags(args []string, output io.Writer) (*options, error) {
	o := new(options)
	flags := flag.NewFlagSet("sipscreen", flag.ContinueOnError)
	flags.SetOutput(output)
	o.register(flags)
	if err := flagfile.Parse(flags, args); err != nil {
		return nil, err
	}
	flags.Visit(func(f *flag.Flag) { o.given = append(o.given, f.Name) })
	if err := o.validate(flags.Args()); err != nil {
		_, _ = fmt.Fprintln(output, "sipscreen:", err) // there is nowhere else to report to
		return nil, err
	}
	return o, nil
}

func (o *options) register(flags *flag.FlagSet) {
	flags.StringVar(&o.sip, "sip", "127.0.0.1:5060", "listen for SIP on UDP and TCP at `ADDR`")
	flags.StringVar(&o.https, "https", "127.0.0.1:8443", "serve cards, certificates and puzzles at `ADDR`")
	flags.StringVar(&o.state, "state", "sipscreen-state", "keep keys in `DIR`")
	o.registerRoute(flags)
	flags.StringVar(&o.publicHost, "public-sip", "", "the `HOST` by which others reach -sip and -tls")
	flags.StringVar(&o.publicURL, "public-url", "", "the `URL` by which callers reach -https, such as https://screen.example.com")

	flags.StringVar(&o.unknown, "unknown", "pass", "what everyone else gets: `pass|reject|challenge|voice|label|divert`")
	flags.Func("emergency", "never stop a call to `NUMBER`; repeatable (default 911 and 112)", func(number string) error {
		o.emergency = append(o.emergency, sipmsg.Split(number, ',')...)
		return nil
	})

	flags.TextVar(&o.notice, "notice", jwscard.Notice608, "the kind of rejection: `608|603`")
	flags.StringVar(&o.card.Name, "name", "Call screening", "who rejects, as `TEXT` for the caller")
	flags.Func("contact", "whom a rejected caller may ask: an https:, mailto: or tel: `URI`; repeatable", o.card.AddContact)
	flags.StringVar(&o.questions, "questions", "", "challenge only with the questions in `FILE`: question, tab, answer")
	flags.StringVar(&o.redis, "redis", "", "share the state of challenges, analytics and emergency calls through Redis at `URL`")
	o.media.register(flags)
	o.registerLists(flags)
	o.registerSTIR(flags)
	o.registerAnalytics(flags)
	o.registerAdmin(flags)

	flags.Var(&o.trust, "trust", "a trunk's `CIDR`: its P-Asserted-Identity counts, it may get media, it has no rate limit; repeatable")
	flags.Var(&o.fetchAllow, "fetch-allow", "fetch certificates and cards also from this private `CIDR`; repeatable")
	flags.StringVar(&o.fetchRoots, "fetch-roots", "", "trust the TLS roots in `PEM` when fetching (default: the system's)")

	flags.StringVar(&o.tls, "tls", "", "listen for SIP on TLS at `ADDR`")
	flags.StringVar(&o.tlsClients, "tls-clients", "", "demand of each -tls client a certificate from the roots in `PEM`")
	flags.StringVar(&o.viprKeys, "vipr-keys", "", "demand a ticket of each call on -tls, under the keys in `FILE`")

	o.registerPartners(flags)

	o.httpsPair.Register(flags, "https", "for -https")
	o.tlsPair.Register(flags, "tls", "for -tls")
	o.signPair.Register(flags, "sign", "that signs cards, on a P-256 key")

	flags.StringVar(&o.metrics, "metrics", "", "serve /metrics, /healthz and /readyz by plain HTTP at `ADDR`")
	flags.BoolVar(&o.dryRun, "dry-run", false, "only log decisions, and pass every call")
	flags.TextVar(&o.logLevel, "log-level", slog.LevelInfo, "`debug|info|warn|error`; at warn, decisions are not logged")
}

func (o *options) validate(rest []string) error {
	switch {
	case len(rest) > 0:
		return fmt.Errorf("unexpected argument %q", rest[0])
	case !slices.Contains([]string{"pass", "reject", "challenge", "voice", "label", "divert"}, o.unknown):
		return fmt.Errorf("-unknown is %q, not pass, reject, challenge, voice, label or divert", o.unknown)
	case o.viprKeys != "" && (o.tls == "" || o.tlsClients == ""):
		return errors.New("-vipr-keys needs -tls and -tls-clients, because a ticket is checked against the client's certificate")
	case o.publicURL != "" && !strings.HasPrefix(strings.ToLower(o.publicURL), "https://"):
		return fmt.Errorf("-public-url is %q, which does not start with https://", o.publicURL)
	case o.tlsClients != "" && o.tls == "":
		return errors.New("-tls-clients needs -tls")
	case o.allowVerified && len(o.trust) == 0 && o.stirRoots == "":
		return errors.New("-allow-verified needs -trust or -stir-roots")
	}
	return cmp.Or(o.httpsPair.Check(), o.tlsPair.Check(), o.signPair.Check(), o.media.validate(),
		o.validateRoute(), o.validatePartners(), o.validateSTIR(), o.validateAnalytics(), o.validateAdmin())
}

// A need says that some flags, with spaces between their names, do nothing without others.
type need struct {
	flags, needs string
	met          bool
}

// warnOfIdleFlags names the flags that do nothing for want of another.
func (o *options) warnOfIdleFlags(logger *slog.Logger) {
	needs := []need{
		{"tls-cert", "-tls or -next", o.tls != "" || !o.next.IsZero()},
		{"tls-roots next-by-via", "-next", !o.next.IsZero()},
		{"redirect", "no -next", o.next.IsZero()},
		{"vipr-peer", "-vipr-routes", o.viprRoutes != ""},
	}
	for _, group := range slices.Concat(needs, o.mediaNeeds(), o.stirNeeds(), o.analyticsNeeds(), o.adminNeeds()) {
		for name := range strings.FieldsSeq(group.flags) {
			if !group.met && slices.Contains(o.given, name) {
				logger.Warn("the flag has no effect", "flag", "-"+name, "needs", group.needs)
			}
		}
	}
}
