package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/server/flagfile"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/internal/server/stirflags"
	"github.com/sipguard/sipguard/sipmsg"
)

type options struct {
	sip, tls, https, domain string
	publicHost, publicURL   string
	next                    sipmsg.URI

	stateDir, dbURL, usersFile string
	httpsPair, tlsPair         statedir.PairFlags
	tlsRoots                   string

	trust, fetchAllow     sipmsg.Networks
	stirRoots, fetchRoots string
	stirCRLs              stirflags.Flags
	country               string
	routability           bool
	md5First              bool

	renewAfter, answerWithin          time.Duration
	maxAsks, maxAdditions, maxPending int
	maxMembers                        int

	metrics  string
	logLevel slog.Level
}

func parseFlags(args []string, output io.Writer) (*options, error) {
	o := new(options)
	flags := flag.NewFlagSet("consentrelay", flag.ContinueOnError)
	flags.SetOutput(output)
	o.register(flags)
	if err := flagfile.Parse(flags, args); err != nil {
		return nil, err
	}
	if err := o.validate(flags.Args()); err != nil {
		_, _ = fmt.Fprintln(output, "consentrelay:", err) // there is nowhere else to report to
		return nil, err
	}
	return o, nil
}

func (o *options) validate(rest []string) error {
	switch {
	case len(rest) > 0:
		return fmt.Errorf("unexpected argument %q", rest[0])
	case o.publicURL != "" && !strings.HasPrefix(strings.ToLower(o.publicURL), "https://"):
		return fmt.Errorf("-public-url is %q, which does not start with https://", o.publicURL)
	case o.maxMembers < 0:
		return fmt.Errorf("-max-members is %d, which is negative", o.maxMembers)
	}
	return cmp.Or(o.httpsPair.Check(), o.tlsPair.Check(), o.stirCRLs.Check(o.stirRoots))
}

func (o *options) register(flags *flag.FlagSet) {
	flags.StringVar(&o.sip, "sip", "127.0.0.1:5060", "listen for SIP on UDP and TCP at `ADDR`")
	flags.StringVar(&o.tls, "tls", "", "listen for SIP on TLS at `ADDR`")
	flags.StringVar(&o.https, "https", "127.0.0.1:8443", "serve XCAP and the recipients' links at `ADDR`")
	flags.StringVar(&o.domain, "domain", "localhost", "the `NAME` in the addresses of users and lists")
	flags.StringVar(&o.publicHost, "public-sip", "", "the `HOST` by which others reach this node's -sip and -tls")
	flags.StringVar(&o.publicURL, "public-url", "", "the `URL` by which others reach -https, such as https://lists.example.com")
	flags.TextVar(&o.next, "next", sipmsg.URI{}, "send every request through the proxy at `URI`")

	flags.StringVar(&o.stateDir, "state", "consentrelay-state", "keep keys and the SQLite database in `DIR`")
	flags.StringVar(&o.dbURL, "db", "", "use PostgreSQL at `URL` instead; its nodes need the same seal-keys.txt in -state")
	flags.StringVar(&o.usersFile, "users", "", "the users in `FILE`: lines of user:password or user:realm:hash")
	o.httpsPair.Register(flags, "https", "for -https")
	o.tlsPair.Register(flags, "tls", "for -tls")
	flags.StringVar(&o.tlsRoots, "tls-roots", "", "trust the roots in `PEM` when sending by TLS (default: the system's and the development CA)")

	flags.Var(&o.trust, "trust", "authenticate by P-Asserted-Identity from `CIDR`; repeatable")
	flags.StringVar(&o.stirRoots, "stir-roots", "", "authenticate by SIP Identity, against the roots in `PEM`")
	o.stirCRLs.Register(flags)
	flags.StringVar(&o.country, "country", "", "read national numbers as the ISO 3166 region `CC` writes them")
	flags.Var(&o.fetchAllow, "fetch-allow", "fetch signers' certificates also from this private `CIDR`; repeatable")
	flags.StringVar(&o.fetchRoots, "fetch-roots", "", "trust the TLS roots in `PEM` when fetching (default: the system's)")
	flags.BoolVar(&o.md5First, "md5-first", false, "offer MD5 before SHA-256 in a digest challenge, for clients that read only the first")
	flags.BoolVar(&o.routability, "return-routability", false, "ask everyone with a SIP URI at its SIPS form, with links for a browser (default: only those who cannot authenticate)")

	flags.DurationVar(&o.renewAfter, "renew-after", 0, "ask again after this `DURATION` (default 365 days)")
	flags.DurationVar(&o.answerWithin, "answer-within", 0, "delete what goes unanswered for this `DURATION` (default 30 days)")
	flags.IntVar(&o.maxAsks, "max-asks", 0, "ask one recipient at most `N` times a day (default 10)")
	flags.IntVar(&o.maxAdditions, "max-additions", 0, "let one user add at most `N` recipients a day (default 1000)")
	flags.IntVar(&o.maxPending, "max-pending", 0, "let one user have at most `N` recipients who have not answered (default 100)")
	flags.IntVar(&o.maxMembers, "max-members", 0, "allow `N` recipients in one XCAP document, and in a list inside a request (default 1000)")
	flags.StringVar(&o.metrics, "metrics", "", "serve /metrics, /healthz and /readyz by plain HTTP at `ADDR`")
	flags.TextVar(&o.logLevel, "log-level", slog.LevelInfo, "`debug|info|warn|error`")
}

var inFlag = statedir.InFlag
