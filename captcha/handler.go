package captcha

import (
	"bytes"
	"context"
	"net/http"
	"net/netip"
	"path"
	"strconv"
	"strings"
	"time"
)

const (
	// renderWait is how long a download waits for its turn.
	renderWait = 5 * time.Second

	// downloadTime is how long a client may take to read, and so hold one of the places.
	downloadTime = 30 * time.Second
)

// ServeHTTP serves the document and the puzzles of each challenge until it expires. It reads only
// the last segment of the path, so it can be mounted anywhere, and it never asks the store.
func (c *Challenger) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		refuse(w, http.StatusMethodNotAllowed)
		return
	}
	e := c.edition.Load()
	// An address that does not parse is the zero one, which shares one allowance.
	source, _ := netip.ParseAddrPort(r.RemoteAddr)
	if !e.config.Trust.Networks.Contains(source.Addr()) {
		if wait := e.downloaders.wait(source.Addr(), e.config.Now()); wait > 0 {
			postpone(w, http.StatusTooManyRequests, wait)
			return
		}
	}
	text, index, isMedia := strings.Cut(path.Base(r.URL.Path), ".")
	id, ok := e.gate.openToken(challengePurpose, text, e.config.Now())
	switch {
	case !ok:
		refuse(w, http.StatusNotFound)
	case isMedia:
		e.serveMedia(w, r, id, index)
	default:
		e.serveDocument(w, r, id)
	}
}

func (e *edition) serveDocument(w http.ResponseWriter, r *http.Request, id token) {
	doc, err := e.challenge(id, nil).Marshal()
	if err != nil {
		e.gate.logFault(r.Context(), err)
		refuse(w, http.StatusInternalServerError)
		return
	}
	serve(w, r, ChallengeType, doc)
}

func (e *edition) serveMedia(w http.ResponseWriter, r *http.Request, id token, index string) {
	var p Puzzle
	x := e.examOf(id)
	if i, err := strconv.Atoi(index); err == nil && i >= 0 && i < len(x.generators) {
		p = x.puzzle(id, i)
	}
	if p.Render == nil {
		refuse(w, http.StatusNotFound)
		return
	}
	select {
	case e.downloads <- struct{}{}:
		defer func() { <-e.downloads }()
	default:
		postpone(w, http.StatusServiceUnavailable, time.Second)
		return
	}
	if !e.awaitRenderer(r.Context()) {
		postpone(w, http.StatusServiceUnavailable, time.Second)
	} else if data := e.render(r.Context(), p); data == nil {
		refuse(w, http.StatusInternalServerError)
	} else {
		serve(w, r, p.Type, data)
	}
}

// awaitRenderer reports whether it got a turn from e.renders.
func (e *edition) awaitRenderer(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, renderWait)
	defer cancel()
	select {
	case e.renders <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func serve(w http.ResponseWriter, r *http.Request, mediaType string, data []byte) {
	// A writer that has no deadlines still has its server's.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(downloadTime))
	h := w.Header()
	h.Set("Content-Type", mediaType)
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Content-Security-Policy", "script-src 'none'")
	h.Set("Access-Control-Allow-Origin", "*") // a phone in a browser is on another origin
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
}

func refuse(w http.ResponseWriter, status int) {
	http.Error(w, http.StatusText(status), status)
}

func postpone(w http.ResponseWriter, status int, wait time.Duration) {
	w.Header().Set("Retry-After", wholeSeconds(wait))
	refuse(w, status)
}
