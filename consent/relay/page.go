package relay

import (
	"context"
	"errors"
	"net/http"
	"path"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/page"
)

var (
	permissionPage = page.New(`<p>{{.Lead}}</p>
<dl>
<dt>Asked by</dt><dd><bdi>{{.Owner}}</bdi></dd>
<dt>Calls and messages from</dt><dd><bdi>{{.Sender}}</bdi></dd>
<dt>that are sent to</dt><dd><bdi>{{.Target}}</bdi></dd>
<dt>Your address</dt><dd><bdi>{{.Recipient}}</bdi></dd>
</dl>
{{with .Button}}<form method="post"><button>{{.}}</button></form>{{end}}
<p class="note">You can change your mind with the other link in the same message.</p>`)

	noticePage = page.New(`<p>{{.}}</p>`)
)

type view struct {
	description
	Lead, Button string
}

// ServeHTTP serves the HTTPS URIs of return routability. Mount it below Config.BaseURL, with or
// without the prefix. A GET of a URI from a permission document acts at once (RFC 5360, Section
// 5.6). The links in the text for people lead to a page, whose button acts. HEAD never does.
func (r *Relay) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	if req.Method != http.MethodGet && req.Method != http.MethodHead && req.Method != http.MethodPost {
		w.Header().Set("Allow", "GET, HEAD, POST")
		noticePage.Write(w, http.StatusMethodNotAllowed, "Not allowed", "Open this link in a browser.")
		return
	}
	ctx, cancel := context.WithTimeout(req.Context(), r.config.Timeout)
	defer cancel()
	title, v, err := r.visit(ctx, req.Method, path.Base(req.URL.Path))
	switch {
	case err == nil:
		permissionPage.Write(w, http.StatusOK, title, v)
	case errors.Is(err, errGone):
		noticePage.Write(w, http.StatusNotFound, "This link does not work",
			"It may be incomplete, or the request may have ended. Check that you copied all of it, and use the newest message.")
	default:
		r.config.Logger.ErrorContext(ctx, "page not served", "error", err)
		w.Header().Set("Retry-After", retryAfter)
		noticePage.Write(w, http.StatusServiceUnavailable, "Please try again", "Your answer cannot be recorded just now. Open the link again in a minute.")
	}
}

func (r *Relay) visit(ctx context.Context, method, text string) (title string, v view, err error) {
	l, ok := r.openLink(text)
	if !ok || l.action == trigger {
		return "", view{}, errGone
	}
	acts := method == http.MethodPost || method == http.MethodGet && l.flags&confirm == 0
	p, proven, err := r.resolve(ctx, l)
	if err == nil && !proven {
		err = errGone
	}
	if err == nil && acts {
		p, err = r.answer(ctx, l)
	}
	if err != nil {
		return "", view{}, err
	}
	v.description = describe(p)
	switch {
	case l.action == deny && p.State == consent.Denied:
		title, v.Lead = "You have refused", "These calls and messages will not be passed on to you."
	case l.action == deny:
		title, v.Lead, v.Button = "Refuse these calls and messages?", "If you refuse, they will not be passed on to you.", "Refuse"
	case acts:
		title, v.Lead = "You have agreed", "These calls and messages will be passed on to you."
	case p.State == consent.Granted:
		title, v.Lead, v.Button = "Keep receiving these calls and messages?", "You agreed to this before. Agree again to keep it from ending.", "Agree"
	default:
		title, v.Lead, v.Button = "Receive these calls and messages?", "Nothing is passed on to you unless you agree.", "Agree"
	}
	return title, v, nil
}
