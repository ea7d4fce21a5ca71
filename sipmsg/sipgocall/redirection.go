package sipgocall

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// maxTargets bounds the INVITEs of one call, for a callee who forwards without end.
const maxTargets = 8

// A target is a URI at which a 3xx says that the callee is.
type target struct {
	uri       sipmsg.URI
	diversion []sipmsg.Header // the forwardings that led there, if the 3xx tells them (RFC 5806)
}

// dial calls the callee, and then each target that a 3xx names (RFC 3261, Section 8.1.3.4). Those
// go through the router too, so a phone that forwards cannot draw the caller's identity past the
// next hops.
//
// If no target even rings, the status stays the 3xx: the caller's own network may know the way.
func (v *conversation) dial(ctx context.Context, c *call) (status int, err error) {
	targets := []target{{}} // the first is the INVITE's own
	for i := 0; i < len(targets); i++ {
		invite, err := c.onward()
		if err == nil && i > 0 {
			err = targets[i].aim(invite)
		}
		if err != nil {
			return 0, err
		}
		targets[i].uri, _ = sipmsg.ParseURI(invite.RequestURI()) // one that cannot be read equals no other
		code, res, err := v.dialHops(ctx, c, invite)
		switch {
		case err != nil || code == 200 || code >= 600:
			return code, err
		case code >= 300 && code <= 302:
			targets = targets[i].follow(res, targets)
		case isChallenge(code):
			v.agent.config.Logger.WarnContext(ctx, "the callee asks for a password: the bridge has none, a wrong one, or a caller who is not trusted",
				"call_id", c.callID, "user", v.bridge.config.Credentials.Username, "trusted", c.agent.config.Trust.Includes(c.request))
		}
		if i == 0 || slices.Contains([]int{408, 480, 486, 487}, code) {
			status = code
		}
	}
	return status, nil
}

// follow adds the new targets in the response that t got, best first.
func (t target) follow(res sipmsg.Response, targets []target) []target {
	if diversion := copied(res, "Diversion"); len(diversion) > 0 {
		t.diversion = diversion
	}
	contacts, _ := sipmsg.Addresses(res, "Contact") // what cannot be read leads nowhere
	slices.SortStableFunc(contacts, func(a, b sipmsg.Address) int { return cmp.Compare(preference(b), preference(a)) })
	for _, contact := range contacts {
		// Headers in the URI could speak in the caller's name (Section 19.1.5).
		uri, err := sipmsg.ParseURI(strings.TrimSuffix(contact.URI.String(), "?"+contact.URI.Headers()))
		known := slices.ContainsFunc(targets, func(other target) bool { return other.uri.Equal(uri) })
		if err == nil && !known && len(targets) < maxTargets && slices.Contains([]string{"sip", "sips", "tel"}, uri.Scheme()) {
			targets = append(targets, target{uri, t.diversion})
		}
	}
	return targets
}

func preference(contact sipmsg.Address) float64 {
	text, _ := contact.Params.Get("q")
	if q, err := strconv.ParseFloat(text, 64); err == nil {
		return q
	}
	return 1
}

// aim addresses an INVITE to the target. The newest Diversion goes on top, and a 3xx may or may not
// repeat those that the INVITE had.
func (t target) aim(invite sipmsg.Request) error {
	had := invite.Values("Diversion")
	for _, h := range slices.Backward(t.diversion) {
		if slices.Contains(had, h.Value) {
			continue
		}
		if err := invite.PrependHeader(h.Name, h.Value); err != nil {
			return err
		}
	}
	return invite.SetRequestURI(t.uri.String())
}
