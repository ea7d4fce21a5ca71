package httpserver

import (
	"context"
	"io"
	"net/http"
	"time"
)

// Probe answers 200 if all checks pass within a second, and else 503 with the first error.
func Probe(checks ...func(context.Context) error) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		ctx, cancel := context.WithTimeout(req.Context(), time.Second)
		defer cancel()
		for _, check := range checks {
			if err := check(ctx); err != nil {
				http.Error(w, err.Error(), http.StatusServiceUnavailable)
				return
			}
		}
		_, _ = io.WriteString(w, "ok\n") // a prober that has left needs no answer
	}
}
