package admin

import (
	"encoding/binary"
	"net/http"
	"strings"
	"time"
)

// A session is a sealed cookie with its end. It is bound to the token, so changing that ends every
// session, and each form carries a proof that is bound to the session.
const (
	sessionCookie  = "__Host-sipscreen"
	sessionPurpose = "admin session"
	formPurpose    = "admin form"
	sessionLength  = 12 * time.Hour
)

// inSession serves the pages to whoever has signed in, or sends the token as the API takes it.
func (s *server) inSession(w http.ResponseWriter, r *http.Request, pages http.Handler) {
	session, token := s.session(r), bearer(r)
	switch {
	case r.Method == http.MethodPost && r.URL.Path == "/login":
		s.loginForm(w, r)
		return
	case token != "" || session == "":
		if p := s.gate.check(w, r, token); p != nil {
			s.loginPage(w, r, p, token != "")
			return
		}
	}
	if err := r.ParseForm(); err != nil {
		s.problemPage(w, r, badBody(err, "a form"))
		return
	}
	if token == "" && r.Method != http.MethodGet && r.Method != http.MethodHead {
		if _, err := s.Keys.Open(nil, formPurpose, r.PostForm.Get("proof"), session); err != nil {
			s.problemPage(w, r, &problem{http.StatusForbidden, "the form is not from this session; load its page again"})
			return
		}
	}
	pages.ServeHTTP(w, r)
}

// session returns the request's cookie if it is good.
func (s *server) session(r *http.Request) string {
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return ""
	}
	end, err := s.Keys.Open(nil, sessionPurpose, cookie.Value, s.Token())
	if err != nil || time.Now().Unix() >= int64(binary.BigEndian.Uint64(end)) {
		return ""
	}
	return cookie.Value
}

func (s *server) formProof(r *http.Request) string {
	return string(s.Keys.Seal(nil, formPurpose, nil, s.session(r)))
}

func (s *server) loginPage(w http.ResponseWriter, r *http.Request, p *problem, tried bool) {
	data := struct{ Problem, Next string }{Next: r.PostFormValue("next")}
	if r.Method == http.MethodGet {
		data.Next = r.URL.RequestURI()
	}
	if tried {
		data.Problem = p.Text
	}
	loginTemplate.Write(w, p.Status, "Sign in", view{Page: data})
}

func (s *server) loginForm(w http.ResponseWriter, r *http.Request) {
	if p := s.gate.check(w, r, strings.TrimSpace(r.PostFormValue("token"))); p != nil {
		s.loginPage(w, r, p, true)
		return
	}
	end := binary.BigEndian.AppendUint64(nil, uint64(time.Now().Add(sessionLength).Unix()))
	setSession(w, string(s.Keys.Seal(nil, sessionPurpose, end, s.Token())), int(sessionLength.Seconds()))
	next := r.PostFormValue("next")
	// Only our own pages may follow, so that a link cannot send the operator to another site.
	if !strings.HasPrefix(next, "/calls") && !strings.HasPrefix(next, "/appeals") && !strings.HasPrefix(next, "/subscribers") || strings.Contains(next, "..") {
		next = "/"
	}
	http.Redirect(w, r, next, http.StatusSeeOther)
}

func (s *server) logoutForm(w http.ResponseWriter, r *http.Request) error {
	setSession(w, "", -1)
	http.Redirect(w, r, "/", http.StatusSeeOther)
	return nil
}

func setSession(w http.ResponseWriter, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{Name: sessionCookie, Value: value, Path: "/", MaxAge: maxAge, Secure: true, HttpOnly: true, SameSite: http.SameSiteStrictMode})
}
