package jwscard

import (
	"errors"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"
)

const (
	fixedName  = "card"
	pageSuffix = ".html"
)

// ServeHTTP serves what lies below the base URL. It reads only the end of the path, so it works
// with or without a prefix stripped. With Appeals, the page's form posts to the link itself.
//
// A link gives the signed card, or a page if a browser asks. A link that no blocker with these Keys
// sent gives a well-signed dummy (RFC 8688, Section 6): the same card, issued now, or under a
// Policy one without the contacts. A card is signed at most once for each second of iat, however
// many ask. Links older than 15 minutes share 10 signatures a second, and get 429 beyond that.
func (b *Blocker) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := lastPart(r.URL.Path)
	hasForm := b.config.Appeals != nil && looksLikeReference(strings.TrimSuffix(name, pageSuffix))
	isAppeal := hasForm && r.Method == http.MethodPost
	if r.Method != http.MethodGet && r.Method != http.MethodHead && !isAppeal {
		refuseMethod(w, hasForm)
		return
	}
	e := b.edition.Load()
	if strings.HasSuffix(name, chainSuffix) {
		serveChain(w, r, findChain(e.chains, name))
		return
	}

	name, isPage := strings.CutSuffix(name, pageSuffix)
	record, err := b.openReference(name)
	v := e.dummy
	if err == nil || b.config.FixedLink && name == fixedName {
		v = e.genuine
	}
	if isPage || isAppeal || e.key == nil || wantsPage(r.Header["Accept"]) {
		data, status := v.page, http.StatusOK
		if hasForm {
			b.nameParties(&record, path.Base(path.Dir(r.URL.Path)))
			data.Appeal, status = b.config.Appeals.Section(w.Header(), r, record)
		}
		data.write(w, status, name)
		return
	}
	if err != nil {
		record.Time = b.config.Now()
	}
	b.serveCard(w, r, e.key, v, record.Time)
}

func refuseMethod(w http.ResponseWriter, hasForm bool) {
	allowed, text := "GET, HEAD", "Only GET and HEAD are served."
	if hasForm {
		allowed, text = "GET, HEAD, POST", "Only GET, HEAD and POST are served."
	}
	w.Header().Set("Allow", allowed)
	http.Error(w, text, http.StatusMethodNotAllowed)
}

// These values are shared by all responses, so that serving a card allocates nothing.
var (
	cardType = []string{"application/jose"} // RFC 7515, Section 9.2.1
	noStore  = []string{"no-store"}
)

func (b *Blocker) serveCard(w http.ResponseWriter, r *http.Request, key *signingKey, v *view, issuedAt time.Time) {
	iat := issuedAt.Unix()
	token := v.signatures.remembered(iat)
	if token == nil {
		now := b.config.Now()
		key.remind(r.Context(), b.config.Logger, now)
		var err error
		token, err = v.signatures.obtain(r.Context(), iat, now, func() ([]byte, error) {
			token, err := key.signer.AppendToken(nil, append(append(openClaims(nil, iat), v.jcard...), '}'))
			if err != nil {
				b.config.Logger.ErrorContext(r.Context(), "card not signed", "error", err)
			}
			return token, err
		})
		if err != nil {
			serveLater(w, err)
			return
		}
	}
	h := w.Header()
	h["Content-Type"], h["Cache-Control"] = cardType, noStore
	_, _ = w.Write(token) // A failure means that the caller has left.
}

func serveLater(w http.ResponseWriter, cause error) {
	status := http.StatusServiceUnavailable
	if errors.Is(cause, errRationSpent) {
		status = http.StatusTooManyRequests
	}
	w.Header().Set("Retry-After", "1")
	http.Error(w, "The card cannot be signed just now.", status)
}

func serveChain(w http.ResponseWriter, r *http.Request, pem []byte) {
	if pem == nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", "application/pem-certificate-chain")
	w.Header().Set("Cache-Control", "public, max-age=86400, immutable")
	_, _ = w.Write(pem) // A failure means that the caller has left.
}

// wantsPage reports whether a request names HTML, as a browser does, and not a JWS.
func wantsPage(accept []string) (html bool) {
	for _, line := range accept {
		if !strings.Contains(line, "text/html") {
			continue
		}
		for item := range strings.SplitSeq(line, ",") {
			mediaType, params, _ := mime.ParseMediaType(item)
			if quality, err := strconv.ParseFloat(params["q"], 64); err == nil && quality == 0 {
				continue
			}
			switch mediaType {
			case "text/html":
				html = true
			// Java's HttpURLConnection asks for HTML by default, and gives itself away by a bare "*".
			case cardType[0], "*":
				return false
			}
		}
	}
	return html
}
