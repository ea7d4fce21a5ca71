package voice

import (
	"context"
	"crypto/rand"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

const pageContent = `{{if .Digits}}{{with .Remark}}<p role="alert">{{.}}</p>{{end}}
<form method="post">
<p><label for="digits">{{.Ask}} <strong>{{.Digits}}</strong></label></p>
<p><input id="digits" name="digits" inputmode="numeric" autocomplete="off" required autofocus></p>
<p><button>OK</button></p>
</form>{{else}}<p role="status">{{.Remark}}</p>{{end}}`

// A sheet is one call's test as a web page (the draft's Section 11.3).
type sheet struct {
	entered chan string

	mu      sync.Mutex
	view    view
	changed chan struct{} // closed when view is replaced
}

// A view is what the page shows: a question, or with no digits only a last remark.
type view struct{ Remark, Ask, Digits string }

func (s *sheet) show(v view) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.changed)
	s.view, s.changed = v, make(chan struct{})
}

func (s *sheet) current() (view, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.view, s.changed
}

// offerPage refers a caller who can show a page to one. The test goes on by ear all the same.
func (e *exam) offerPage(ctx context.Context) (withdraw func()) {
	call, ok := e.call.(sipmsg.PageCall)
	if !ok || e.config.PageURL == "" || !call.ShowsPages() {
		return func() {}
	}
	id := rand.Text()
	e.sheet = &sheet{entered: make(chan string), changed: make(chan struct{})}
	e.sheets.Store(id, e.sheet)
	ctx, cancel := context.WithCancel(ctx)
	var referring sync.WaitGroup
	referring.Go(func() {
		if err := call.ShowPage(ctx, strings.TrimRight(e.config.PageURL, "/")+"/"+id); err != nil {
			e.record.logger.DebugContext(ctx, "page not shown", "error", err)
		}
	})
	return func() {
		last := e.script.goodbye
		if e.Result == Passed {
			last = e.script.passed
		}
		e.sheet.show(view{Remark: last.Text})
		e.sheets.Delete(id)
		cancel()
		referring.Wait()
	}
}

// ServeHTTP serves the page of each test in progress, at [Config.PageURL]. It reads only the last
// segment of the path, so it can be mounted anywhere.
func (t *Tester) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	const title, maxFormBytes, patience = "Call screening", 1 << 10, 10 * time.Second
	found, ok := t.sheets.Load(path.Base(r.URL.Path))
	if !ok {
		t.page.Write(w, http.StatusNotFound, title, view{Remark: t.script.goodbye.Text})
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	s := found.(*sheet)
	shown, changed := s.current()
	awaited := shown == view{} // the first question is a moment away
	switch r.Method {
	case http.MethodGet, http.MethodHead:
	case http.MethodPost:
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		if digits := strings.Join(strings.Fields(r.PostFormValue("digits")), ""); digits != "" {
			select {
			case s.entered <- digits:
				awaited = true
			case <-changed: // they were meant for a question that is over
			case <-ctx.Done():
			}
		}
	default:
		w.Header().Set("Allow", "GET, HEAD, POST")
		http.Error(w, http.StatusText(http.StatusMethodNotAllowed), http.StatusMethodNotAllowed)
		return
	}
	if awaited {
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	shown, _ = s.current()
	t.page.Write(w, http.StatusOK, title, shown)
}
