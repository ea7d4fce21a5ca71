package admin

import (
	"embed"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/page"
	"github.com/sipguard/sipguard/sipmsg"
)

//go:embed html
var files embed.FS

func file(name string) string {
	content, err := files.ReadFile("html/" + name)
	if err != nil {
		panic(err) // the names are constants
	}
	return string(content)
}

var (
	frame = page.NewFrame(file("frame.html"), file("style.css"))

	loginTemplate       = frame.New(file("login.html"))
	problemTemplate     = frame.New(`<p class="notice bad" role="alert">{{.Page.Text}}</p>`)
	overviewTemplate    = frame.New(file("overview.html"))
	callsTemplate       = frame.New(file("calls.html"))
	callTemplate        = frame.New(file("call.html"))
	appealsTemplate     = frame.New(file("appeals.html"))
	subscribersTemplate = frame.New(file("subscribers.html"))
	subscriberTemplate  = frame.New(file("subscriber.html"))
)

// A view is what every page gets.
type view struct {
	Proof   string // for its forms; empty before signing in
	Section string // the first part of its path
	Waiting int    // appeals
	DryRun  bool
	Page    any
}

func (s *server) show(w http.ResponseWriter, r *http.Request, t *page.Template, status int, title string, data any) error {
	section, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	t.Write(w, status, title, view{s.formProof(r), section, s.Desk.Stats().Pending, s.DryRun, data})
	return nil
}

func (s *server) problemPage(w http.ResponseWriter, r *http.Request, p *problem) {
	_ = s.show(w, r, problemTemplate, p.Status, "That did not work", p) // It returns an error only to suit a handler.
}

// nextLink returns the link to a list's next page, or "" if there is none.
func nextLink(r *http.Request, next string) string {
	if next == "" {
		return ""
	}
	query := r.URL.Query()
	query.Set("page", next)
	return r.URL.Path + "?" + query.Encode()
}

func subscriberLink(id sipmsg.Identity) string {
	return "/subscribers/" + url.PathEscape(id.String())
}

// CalleeLink leads to the subscriber's settings.
func (c call) CalleeLink() string { return subscriberLink(c.Callee) }

// CalleeLink leads to the subscriber's settings.
func (a appeal) CalleeLink() string { return subscriberLink(a.Callee) }

// Link leads to the subscriber's settings.
func (l listedSubscriber) Link() string { return subscriberLink(l.Identity) }

// roughly writes a span of time for a glance.
func roughly(d time.Duration) string {
	switch {
	case d < 2*time.Hour:
		return fmt.Sprintf("%d min", max(1, int(d.Minutes())))
	case d < 48*time.Hour:
		return fmt.Sprintf("%d hours", int(d.Hours()))
	}
	return fmt.Sprintf("%d days", int(d.Hours()/24))
}
