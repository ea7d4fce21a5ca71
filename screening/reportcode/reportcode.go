// Package reportcode answers the feature code by which a subscriber reports their last caller. Most
// phones cannot send 607 (RFC 8197), and Asterisk does not pass it on, but every phone can dial *607.
//
// Put the filter of [New] before your subscribers' own calls, and never before a trunk's: it
// believes whoever a request says it is from.
package reportcode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

// Config adjusts the filter. The zero value is ready to use.
type Config struct {
	// Code is what a subscriber dials. The default is *607.
	Code string

	// Confirmation is played to a subscriber whose report was taken. The default is three short tones.
	Confirmation sipmsg.Audio

	// CanAnswer, if not nil, says whether the stack has media in common with an INVITE. Where it has
	// none, the subscriber gets the 603 and no 488. A sipgocall.Agent has such a method.
	CanAnswer func(invite sipmsg.Request) bool

	// Logger gets each report. Nil logs nothing.
	Logger *slog.Logger
}

// New returns a filter that passes every request but an INVITE to the code. For that one it calls
// [analytics.Engine.ReportLast] for the subscriber, whom guard identifies.
//
// If a caller was reported, its verdict has a Flow that answers and plays the confirmation, and a
// stack with no media sends 603 instead. If there was nobody to report, the answer is 604. After a
// 6xx a PBX tries no other trunk. The filter is safe for concurrent use.
func New(guard *sipguard.Guard, engine *analytics.Engine, config Config) (sipmsg.Filter, error) {
	config.Code = cmp.Or(config.Code, "*607")
	switch {
	case guard == nil || engine == nil:
		return nil, errors.New("reportcode: the guard or the engine is nil")
	case strings.Trim(config.Code, "*#0123456789") != "":
		return nil, fmt.Errorf("reportcode: Config.Code is %q, which a keypad cannot dial", config.Code)
	case config.Code == "911" || config.Code == "112":
		return nil, fmt.Errorf("reportcode: Config.Code is %s, an emergency number", config.Code)
	}
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	if config.Confirmation = slices.Clone(config.Confirmation); len(config.Confirmation) == 0 {
		config.Confirmation = confirmationTone()
	}
	return &filter{config, guard, engine}, nil
}

type filter struct {
	config Config
	guard  *sipguard.Guard
	engine *analytics.Engine
}

func (f *filter) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if req.Method() != "INVITE" || dialled(req) != f.config.Code || !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed("no feature code"), nil
	}
	a, err := f.guard.Outward(ctx, req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	found := slices.ContainsFunc(slices.Collect(a.Presented()), f.engine.ReportLast)
	f.config.Logger.InfoContext(ctx, "a subscriber reports their last caller", "subscriber", a.Caller.Identity.String(), "found", found)
	if !found {
		return sipmsg.Answered(sipmsg.Reply{Code: 604, Reason: "No Caller To Report"}, "nobody to report"), nil
	}
	verdict := sipmsg.Answered(sipmsg.Reply{Code: 603, Reason: "Caller Reported"}, "reported")
	if f.config.CanAnswer == nil || f.config.CanAnswer(req) {
		verdict.Flow = f.confirm
	}
	return verdict, nil
}

// dialled returns the keys in a Request-URI. Phones escape # there, and some escape * too.
func dialled(req sipmsg.Request) string {
	target, _ := sipmsg.ParseURI(req.RequestURI()) // what cannot be read has no user
	user, _, _ := strings.Cut(target.User(), ";")
	keys, _ := url.PathUnescape(user)
	return keys
}
