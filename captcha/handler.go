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
	// An address that does not parse is the zero one, which shares one allowance.
	source, _ := netip.ParseAddrPort(r.RemoteAddr)
	if !c.config.Trust.Networks.Contains(source.Addr()) {
		if wait := c.downloaders.wait(source.Addr(), c.config.Now()); wait > 0 {
			postpone(w, http.StatusTooManyRequests, wait)
			return
		}
	}
	text, index, isMedia := strings.Cut(path.Base(r.URL.Path), ".")
	id, ok := openToken(c.config.Keys, challengePurpose, text, c.config.Now())
	switch {
	case !ok:
		refuse(w, http.StatusNotFound)
	case isMedia:
		c.serveMedia(w, r, id, index)
	default:
		c.serveDocument(w, r, id)
	}
}

func (c *Challenger) serveDocument(w http.ResponseWriter, r *http.Request, id token) {
	doc, err := c.challenge(id, nil).Marshal()
	if err != nil {
		c.gate.logFault(r.Context(), err)
		refuse(w, http.StatusInternalServerError)
		return
	}
	serve(w, r, ChallengeType, doc)
}

func (c *Challenger) serveMedia(w http.ResponseWriter, r *http.Request, id token, index string) {
	var p Puzzle
	if i, err := strconv.Atoi(index); err == nil && i >= 0 && i < len(c.generators) {
		p = c.puzzle(id, i)
	}
	if p.Render == nil {
		refuse(w, http.StatusNotFound)
		return
	}
	select {
	case c.downloads <- struct{}{}:
		defer func() { <-c.downloads }()
	default:
		postpone(w, http.StatusServiceUnavailable, time.Second)
		return
	}
	if !c.awaitRenderer(r.Context()) {
		postpone(w, http.StatusServiceUnavailable, time.Second)
	} else if data := c.render(r.Context(), p); data == nil {
		refuse(w, http.StatusInternalServerError)
	} else {
		serve(w, r, p.Type, data)
	}
}

// awaitRenderer reports whether it got a turn from c.renders.
func (c *Challenger) awaitRenderer(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, renderWait)
	defer cancel()
	select {
	case c.renders <- struct{}{}:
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
