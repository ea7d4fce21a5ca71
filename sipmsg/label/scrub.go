package label

import (
	"context"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

const callInfo = "Call-Info"

// Scrub returns a filter that removes the Call-Info labels of any sender outside the trusted
// networks, and then asks next. Otherwise a spammer could label their own call as an emergency
// alert. Other Call-Info values stay. next may not be nil.
func Scrub(trust sipmsg.Trust, next sipmsg.Filter) sipmsg.Filter {
	return sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if lines := req.Values(callInfo); slices.ContainsFunc(lines, hasLabel) && !trust.Includes(req) {
			req.RemoveHeader(callInfo)
			for _, line := range lines {
				if hasLabel(line) {
					line = strings.Join(slices.DeleteFunc(sipmsg.Split(line, ','), isLabel), ", ")
				}
				if line != "" {
					_ = req.AddHeader(callInfo, line) // a line that cannot be written back is no loss
				}
			}
		}
		return next.Filter(ctx, req)
	})
}

func hasLabel(line string) bool {
	return slices.ContainsFunc(sipmsg.Split(line, ','), isLabel)
}

// isLabel judges a value that cannot be parsed by its words, since the next hop may be more lenient.
func isLabel(value string) bool {
	info, err := sipmsg.ParseCallInfo(value)
	return slices.ContainsFunc([]string{"type", "confidence", "spam"}, func(name string) bool {
		if err != nil {
			return strings.Contains(strings.ToLower(value), name)
		}
		_, found := info.Params.Get(name)
		return found
	})
}
