package admin

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
)

type listedSubscriber struct {
	Identity sipmsg.Identity `json:"identity"`
	subscriber.Settings
}

func (s *server) subscriberIn(r *http.Request) (sipmsg.Identity, error) {
	return s.required("the subscriber", r.PathValue("identity"))
}

// settingsOf includes what another node has just been told. If the database is down or slow, it
// gives what calls are being decided on.
func (s *server) settingsOf(ctx context.Context, id sipmsg.Identity) subscriber.Settings {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_ = s.Book.Sync(ctx) // Book.Run reports a failure that lasts
	return s.Book.Get(id)
}

func (s *server) setSubscriber(r *http.Request, id sipmsg.Identity, settings subscriber.Settings) error {
	err := s.Book.Set(r.Context(), id, settings)
	if err == nil {
		s.Logger.InfoContext(r.Context(), "subscriber changed", "subscriber", id.String(), "screening", settings.Level.String())
	}
	return err
}

func (s *server) findSubscribers(ctx context.Context, query url.Values) (page []listedSubscriber, next string, err error) {
	after, badPage := readNumber(query, "page")
	limit, badLimit := readLimit(query)
	if err := cmp.Or(badPage, badLimit); err != nil {
		return nil, "", err
	}
	changes, err := s.Book.List(ctx, after, limit+1)
	changes, next = cutPage(changes, limit, func(c subscriber.Change) string { return strconv.FormatInt(c.Revision, 10) })
	return mapped(changes, func(c subscriber.Change) listedSubscriber { return listedSubscriber{c.Subscriber, c.Settings} }), next, err
}

func (s *server) listSubscribers(w http.ResponseWriter, r *http.Request) error {
	page, next, err := s.findSubscribers(r.Context(), r.URL.Query())
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct {
		Subscribers []listedSubscriber `json:"subscribers"`
		Next        string             `json:"next,omitempty"`
	}{page, next})
}

func (s *server) getSubscriber(w http.ResponseWriter, r *http.Request) error {
	id, err := s.subscriberIn(r)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, s.settingsOf(r.Context(), id))
}

func (s *server) putSubscriber(w http.ResponseWriter, r *http.Request) error {
	id, badID := s.subscriberIn(r)
	settings, badBody := readJSON[subscriber.Settings](r)
	if err := cmp.Or(badID, badBody); err != nil {
		return err
	}
	if err := s.setSubscriber(r, id, settings); err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, s.Book.Get(id))
}

func (s *server) deleteSubscriber(w http.ResponseWriter, r *http.Request) error {
	id, err := s.subscriberIn(r)
	if err != nil {
		return err
	}
	if err := s.setSubscriber(r, id, subscriber.Settings{}); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *server) retractReport(w http.ResponseWriter, r *http.Request) error {
	id, badID := s.subscriberIn(r)
	caller, badCaller := s.required("the caller", r.PathValue("caller"))
	if err := cmp.Or(badID, badCaller); err != nil {
		return err
	}
	if s.Retract == nil || !s.Retract(id, caller) {
		return &problem{http.StatusNotFound, "the subscriber has not reported that caller"}
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
