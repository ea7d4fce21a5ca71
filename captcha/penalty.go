package captcha

import (
	"context"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// freeFailures is how often a person may mistype before there is any wait.
const freeFailures = 2

// penalty holds back a caller whose record has too many failures.
func (g *Gate) penalty(ctx context.Context, v *visit) (verdict sipmsg.Verdict, decided bool, err error) {
	if v.record.Failures >= g.config.MaxFailures {
		if verdict, err = g.config.Reject.Treat(ctx, v.req, v.caller); err != nil {
			return sipmsg.Verdict{}, false, err
		}
		verdict.Reason = reasonRejected
		return verdict, true, nil
	}
	if v.record.Failures <= freeFailures {
		return sipmsg.Verdict{}, false, nil
	}
	sinceLast := max(0, g.config.FailureWindow-v.record.FailuresTTL)
	wait := g.delay(v.record.Failures) - sinceLast
	if wait <= 0 {
		return sipmsg.Verdict{}, false, nil
	}
	// Not a 503, which would make a trunk hold back all its other callers too.
	reply := sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable", Headers: retryAfter(wait)}
	return sipmsg.Answered(reply, reasonSlowed), true, nil
}

// delay returns the wait after so many failures. It cannot outlast the memory of them.
func (g *Gate) delay(failures int) time.Duration {
	doublings := failures - freeFailures - 1
	if g.config.FailureDelay > g.config.FailureWindow>>doublings {
		return g.config.FailureWindow
	}
	return g.config.FailureDelay << doublings
}

func forbid(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
	return sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: "Forbidden"}, reasonRejected), nil
}

func unavailable(wait time.Duration, reason string) sipmsg.Verdict {
	return sipmsg.Answered(sipmsg.Reply{Code: 503, Reason: "Service Unavailable", Headers: retryAfter(wait)}, reason)
}

func retryAfter(wait time.Duration) []sipmsg.Header {
	return []sipmsg.Header{{Name: "Retry-After", Value: wholeSeconds(wait)}}
}

// wholeSeconds rounds up, so that whoever waits that long has waited enough.
func wholeSeconds(d time.Duration) string {
	return strconv.FormatInt(int64((d+time.Second-1)/time.Second), 10)
}
