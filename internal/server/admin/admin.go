// Package admin is sipscreen's JSON API and the operator's pages. docs/openapi.yaml describes the API.
package admin

import (
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// Config holds what the API and the pages work on.
type Config struct {
	*Records
	Guard  *sipguard.Guard
	DryRun bool

	// Retract undoes a subscriber's report, if there was one. It and Tickets are nil on a node without them.
	Retract func(subscriber, caller sipmsg.Identity) bool
	Tickets *Tickets

	// Token returns the secret that everything needs, and Keys seals the pages' sessions.
	Token func() string
	Keys  *seal.Keyring

	Logger *slog.Logger
}

type server struct {
	Config
	gate *gate
}

// A handler returns an error only before it has written anything.
type handler func(w http.ResponseWriter, r *http.Request) error

func (s *server) apiRoutes() map[string]handler {
	return map[string]handler{
		"GET /v1/calls":                                      s.listCalls,
		"GET /v1/tallies":                                    s.listTallies,
		"GET /v1/subscribers":                                s.listSubscribers,
		"GET /v1/subscribers/{identity}":                     s.getSubscriber,
		"PUT /v1/subscribers/{identity}":                     s.putSubscriber,
		"DELETE /v1/subscribers/{identity}":                  s.deleteSubscriber,
		"GET /v1/subscribers/{identity}/calls.csv":           s.exportCalls,
		"DELETE /v1/subscribers/{identity}/calls":            s.eraseCalls,
		"DELETE /v1/subscribers/{identity}/reports/{caller}": s.retractReport,
		"GET /v1/appeals":                                    s.listAppeals,
		"POST /v1/appeals":                                   s.fileAppeal,
		"GET /v1/appeals/{id}":                               s.getAppeal,
		"POST /v1/appeals/{id}":                              s.decideAppeal,
		"POST /v1/decisions":                                 s.decideCall,
		"POST /v1/endings":                                   s.endCall,
		"POST /v1/tickets":                                   s.issueTicket,
		"DELETE /v1/tickets/{id}":                            s.revokeTicket,
	}
}

func (s *server) pageRoutes() map[string]handler {
	return map[string]handler{
		"GET /{$}":                              s.overviewPage,
		"GET /calls":                            s.callsPage,
		"GET /calls/{id}":                       s.callPage,
		"GET /appeals":                          s.appealsPage,
		"POST /appeals/{id}":                    s.appealForm,
		"GET /subscribers":                      s.subscribersPage,
		"GET /subscribers/{identity}":           s.subscriberPage,
		"POST /subscribers/{identity}":          s.subscriberForm,
		"GET /subscribers/{identity}/calls.csv": s.exportCalls,
		"POST /subscribers/{identity}/erase":    s.eraseForm,
		"POST /logout":                          s.logoutForm,
	}
}

// Routes returns the API's routes, as in "GET /v1/calls", in order.
func Routes() []string {
	return slices.Sorted(maps.Keys(new(server).apiRoutes()))
}

// maxBodyBytes holds a subscriber's two lists at their longest usual size.
const maxBodyBytes = 2 << 20

// New returns the handler of the API and the pages. Serve it by HTTPS.
func New(config Config) http.Handler {
	s := &server{config, newGate(config.Token, config.Logger)}
	api, pages := s.mux(s.apiRoutes(), writeProblem), s.mux(s.pageRoutes(), s.problemPage)
	return http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		if !strings.HasPrefix(r.URL.Path, "/v1/") {
			s.inSession(w, r, pages)
		} else if p := s.gate.check(w, r, bearer(r)); p != nil {
			writeProblem(w, r, p)
		} else {
			api.ServeHTTP(w, r)
		}
	}))
}

func (s *server) mux(routes map[string]handler, report func(http.ResponseWriter, *http.Request, *problem)) *http.ServeMux {
	mux := http.NewServeMux()
	for pattern, handle := range routes {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := handle(w, r); err != nil {
				report(w, r, s.problemOf(r, err))
			}
		})
	}
	return mux
}
