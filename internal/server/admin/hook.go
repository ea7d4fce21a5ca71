package admin

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/sipguard/sipguard/screening/redress"
)

const (
	hookTries   = 4
	hookBacklog = 1000
)

// A Hook posts each new appeal to the operator's URL, as JSON. An appeal that it fails to deliver
// is still in the queue of appeals.
type Hook struct {
	url     string
	logger  *slog.Logger
	waiting chan redress.Appeal
}

// NewHook returns a hook that posts while [Hook.Run] runs.
func NewHook(address string, logger *slog.Logger) (*Hook, error) {
	if u, err := url.Parse(address); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return nil, errors.New("it is not an http or https URL")
	}
	return &Hook{address, logger, make(chan redress.Appeal, hookBacklog)}, nil
}

// Tell suits redress.Config.OnAppeal, and does not wait.
func (h *Hook) Tell(ctx context.Context, a redress.Appeal) {
	select {
	case h.waiting <- a:
	default:
		h.logger.ErrorContext(ctx, "appeal hook not called", "appeal", a.ID, "error", "too many are waiting for it")
	}
}

// Run delivers until ctx ends.
func (h *Hook) Run(ctx context.Context) {
	for {
		select {
		case a := <-h.waiting:
			if err := h.deliver(ctx, a); err != nil {
				h.logger.ErrorContext(ctx, "appeal hook failed", "appeal", a.ID, "error", err)
			}
		case <-ctx.Done():
			return
		}
	}
}

func (h *Hook) deliver(ctx context.Context, a redress.Appeal) error {
	body, err := json.Marshal(appealOf(a))
	if err != nil {
		return err
	}
	for try := 1; ; try++ {
		if err = h.post(ctx, body); err == nil || try == hookTries {
			return err
		}
		select {
		case <-time.After(time.Duration(try*try) * time.Second):
		case <-ctx.Done():
			return err
		}
	}
}

func (h *Hook) post(ctx context.Context, body []byte) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, h.url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/json")
	client := http.Client{Timeout: 10 * time.Second, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	res, err := client.Do(req)
	if err != nil {
		return errors.Unwrap(err) // without the URL, which is often a secret
	}
	if err := res.Body.Close(); err != nil || res.StatusCode/100 == 2 {
		return err
	}
	return fmt.Errorf("the answer was %d", res.StatusCode)
}
