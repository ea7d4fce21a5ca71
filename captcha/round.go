package captcha

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Round is what a [Solver] should tell its person besides the test. The draft has no way to say
// any of it, so a challenger that is not ours leaves it zero.
type Round struct {
	// Deadline is when the challenge expires. The solver's context ends then too.
	Deadline time.Time

	// LastWrong is true if this challenge follows a wrong answer, and LastStale if it follows
	// one that came too late or twice, and so was not looked at.
	LastWrong, LastStale bool
}

type roundKey struct{}

// RoundFrom returns the round from the context that a [Solver] is given.
func RoundFrom(ctx context.Context) Round {
	round, _ := ctx.Value(roundKey{}).(Round)
	return round
}

// miscellaneousWarning is the code of a Warning that only its text explains (RFC 3261, Section 20.43).
const miscellaneousWarning = "399 "

// appendRound says in a challenge's response how long it lasts, and why it follows an answer.
func (e *edition) appendRound(headers []sipmsg.Header, reason string) []sipmsg.Header {
	headers = append(headers, sipmsg.Header{Name: "Expires", Value: wholeSeconds(e.config.Lifetime)})
	if reason == reasonChallenged {
		return headers
	}
	return append(headers, sipmsg.Header{Name: "Warning", Value: miscellaneousWarning + e.host + " " + sipmsg.Quote(reason)})
}

// withRound reads what [edition.appendRound] wrote into the solver's context.
func withRound(ctx context.Context, res sipmsg.Response, now time.Time) (context.Context, context.CancelFunc) {
	warns := func(reason string) bool {
		return slices.ContainsFunc(sipmsg.Items(res, "Warning"), func(warning string) bool {
			return strings.HasPrefix(warning, miscellaneousWarning) && strings.HasSuffix(warning, " "+sipmsg.Quote(reason))
		})
	}
	round := Round{LastWrong: warns(reasonWrongAnswer), LastStale: warns(reasonStale)}
	expires, _ := sipmsg.Single(res, "Expires")
	seconds, err := strconv.ParseUint(expires, 10, 32)
	if err != nil || seconds == 0 {
		return context.WithCancel(context.WithValue(ctx, roundKey{}, round))
	}
	round.Deadline = now.Add(time.Duration(seconds) * time.Second)
	return context.WithDeadline(context.WithValue(ctx, roundKey{}, round), round.Deadline)
}
