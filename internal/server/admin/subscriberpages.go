package admin

import (
	"cmp"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
)

func (s *server) subscribersPage(w http.ResponseWriter, r *http.Request) error {
	id, err := s.identity("the subscriber", r.Form.Get("identity"))
	if err != nil {
		return err
	}
	if !id.IsZero() {
		http.Redirect(w, r, subscriberLink(id), http.StatusSeeOther)
		return nil
	}
	page, next, err := s.findSubscribers(r.Context(), r.Form)
	if err != nil {
		return err
	}
	return s.show(w, r, subscribersTemplate, http.StatusOK, "Subscribers", struct {
		Subscribers []listedSubscriber
		Next        string
	}{page, nextLink(r, next)})
}

// settingsForm is a subscriber's settings as they are typed.
type settingsForm struct {
	Level, Anonymous, Allow, Block string
	Problem, Done                  string
}

func (s *server) subscriberPage(w http.ResponseWriter, r *http.Request) error {
	id, err := s.subscriberIn(r)
	if err != nil {
		return err
	}
	settings := s.settingsOf(r.Context(), id)
	return s.showSubscriber(w, r, http.StatusOK, id, settingsForm{
		Level: settings.Level.String(), Anonymous: settings.Anonymous.String(),
		Allow: writeEntries(settings.Allow), Block: writeEntries(settings.Block), Done: r.Form.Get("done"),
	})
}

func (s *server) showSubscriber(w http.ResponseWriter, r *http.Request, status int, id sipmsg.Identity, form settingsForm) error {
	calls, _, err := s.findCalls(r.Context(), journal.Query{Callee: id, Limit: 10})
	if err != nil {
		return err
	}
	return s.show(w, r, subscriberTemplate, status, id.String(), struct {
		settingsForm
		Identity, Link string
		Calls          []call
	}{form, id.String(), subscriberLink(id), calls})
}

func (s *server) subscriberForm(w http.ResponseWriter, r *http.Request) error {
	id, err := s.subscriberIn(r)
	if err != nil {
		return err
	}
	posted := r.PostForm
	form := settingsForm{Level: posted.Get("level"), Anonymous: cmp.Or(posted.Get("anonymous"), "pass"), Allow: posted.Get("allow"), Block: posted.Get("block")}
	settings, err := form.settings()
	if err == nil {
		if err = s.setSubscriber(r, id, settings); err != nil && !errors.Is(err, subscriber.ErrInvalid) {
			return err
		}
	}
	if err != nil {
		form.Problem = err.Error()
		return s.showSubscriber(w, r, http.StatusBadRequest, id, form)
	}
	http.Redirect(w, r, subscriberLink(id)+"?done=saved", http.StatusSeeOther)
	return nil
}

func (f settingsForm) settings() (s subscriber.Settings, err error) {
	var badAllow, badBlock error
	s.Allow, badAllow = readEntries(f.Allow)
	s.Block, badBlock = readEntries(f.Block)
	err = cmp.Or(s.Level.UnmarshalText([]byte(f.Level)), s.Anonymous.UnmarshalText([]byte(f.Anonymous)), badAllow, badBlock)
	return s, err
}

// untilWord stands between an entry and its expiry.
const untilWord = " until "

func readEntries(lines string) (entries []subscriber.Entry, err error) {
	for line := range strings.Lines(lines) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		text, end, _ := strings.Cut(line, untilWord)
		expires, err := readTime(`what follows "until"`, strings.TrimSpace(end))
		if err != nil {
			return nil, err
		}
		entries = append(entries, subscriber.Entry{Text: text, Expires: expires})
	}
	return entries, nil
}

func writeEntries(entries []subscriber.Entry) string {
	return strings.Join(mapped(entries, func(e subscriber.Entry) string {
		if e.Expires.IsZero() {
			return e.Text
		}
		return e.Text + untilWord + strings.TrimSuffix(e.Expires.UTC().Format(time.RFC3339), "T00:00:00Z")
	}), "\n")
}

func (s *server) eraseForm(w http.ResponseWriter, r *http.Request) error {
	if !r.PostForm.Has("sure") {
		return badRequest("nothing was erased, since the box beside the button was not ticked")
	}
	if _, err := s.erase(r); err != nil {
		return err
	}
	http.Redirect(w, r, strings.TrimSuffix(r.URL.EscapedPath(), "/erase")+"?done=erased", http.StatusSeeOther)
	return nil
}
