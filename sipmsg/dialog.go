package sipmsg

import (
	"context"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/stateless"
)

// OutsideDialog reports whether a filter should judge the request. It should not judge an ACK or
// a CANCEL, which belong to another request, nor a request with a To tag, which belongs to a
// dialog. A To header that is broken, repeated or has two tags is no way around a filter.
//
// Anyone can write a To tag, and neither sipgo nor gosip checks it: wrap your filter in
// [TrackDialogs].
func OutsideDialog(req Request) bool {
	if method := req.Method(); method == "ACK" || method == "CANCEL" {
		return false
	}
	to := req.Values("To")
	return len(to) != 1 || !hasTag(to[0])
}

// hasTag reports whether the value of a To header has exactly one tag, and that not empty.
func hasTag(to string) bool {
	if strings.IndexByte(to, ';') < 0 || strings.HasSuffix(to, ">") && strings.Count(to, ">") == 1 {
		return false
	}
	a, err := ParseAddress(to)
	if err != nil {
		return false
	}
	tags := 0
	for param := range a.Params.written {
		if name, value := cutParam(param); equalFold(name, "tag") {
			if tags++; value == "" || value[0] == '"' {
				return false
			}
		}
	}
	return tags == 1
}

// KnownDialogs returns a filter that answers 481 to a request with a To tag unless known says that
// its dialog is real (RFC 3261, Section 12.2.2). Everything else goes to next, every ACK and
// CANCEL included. It suits a server that knows all its dialogs; [TrackDialogs] suits any.
func KnownDialogs(known func(Request) bool, next Filter) Filter {
	return FilterFunc(func(ctx context.Context, req Request) (Verdict, error) {
		if method := req.Method(); method == "ACK" || method == "CANCEL" || OutsideDialog(req) || known(req) {
			return next.Filter(ctx, req)
		}
		return Answered(Reply{Code: 481, Reason: stateless.NoSuchCall}, "unknown dialog"), nil
	})
}

// JudgeAsNew returns a filter that shows next each request without its To tag, so that next judges
// it. Use it where you know that a request is new although the stack has already tagged it, as
// go-sip-ua does. The request itself keeps the tag. next may not be nil.
func JudgeAsNew(next Filter) Filter {
	return FilterFunc(func(ctx context.Context, req Request) (Verdict, error) {
		return next.Filter(ctx, untagged{req})
	})
}

type untagged struct{ Request }

func (r untagged) Values(name string) []string {
	values := r.Request.Values(name)
	if len(values) != 1 || !SameName(name, "To") || !hasTag(values[0]) {
		return values
	}
	to, _ := ParseAddress(values[0]) // hasTag has read it
	to.Params = to.Params.Without("tag")
	return []string{to.String()}
}
