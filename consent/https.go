package consent

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// maxPageBytes limits the page with which a relay confirms an answer.
const maxPageBytes = 4 << 20

// GrantByHTTPS says yes by a GET of the rule's first HTTPS grant URI (RFC 5360, Section 5.6), for a
// recipient who cannot send a PUBLISH. It returns nil once the relay has answered 200.
//
// A stranger chose the URI, so a nil source means a [fetch.Client] that reaches only public
// addresses. An error wraps the source's, and does not show the URI's secret path.
func (r Rule) GrantByHTTPS(ctx context.Context, source fetch.Source) error {
	return get(ctx, source, r.Grant)
}

// DenyByHTTPS is like [Rule.GrantByHTTPS], but says no, or takes back an earlier yes.
func (r Rule) DenyByHTTPS(ctx context.Context, source fetch.Source) error {
	return get(ctx, source, r.Deny)
}

func get(ctx context.Context, source fetch.Source, uris []sipmsg.URI) (err error) {
	i := slices.IndexFunc(uris, func(u sipmsg.URI) bool { return u.Scheme() == "https" })
	if i < 0 {
		return malformed("GET", "no HTTPS URI to send it to")
	}
	if setting.IsNil(source) {
		if source, err = fetch.New(fetch.Config{}); err != nil {
			return within("GET", err)
		}
	}
	url := uris[i].String()
	if _, err := source.Get(ctx, url, maxPageBytes); err != nil {
		return within("GET from the relay", withoutURL{err, url})
	}
	return nil
}

// withoutURL is an error whose text has lost a URL, whole or as package fetch cuts it.
type withoutURL struct {
	error
	url string
}

func (e withoutURL) Error() string {
	const hidden = "the rule's URI"
	return strings.NewReplacer(fmt.Sprintf("%.128q", e.url), hidden, e.url, hidden).Replace(e.error.Error())
}

func (e withoutURL) Unwrap() error { return e.error }
