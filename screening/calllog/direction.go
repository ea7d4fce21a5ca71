package calllog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// An origin is the side of a PBX from which a call came. Its records do not say.
type origin uint8

const (
	unknown origin = 0
	trunk   origin = 1
	phone   origin = 2
)

// addCalls takes the origin of each call that shows it, and for the others that of the calls on the
// same endpoint or in the same context, if those all agree.
func (r *reader) addCalls(calls []leg) {
	origins := make([]origin, len(calls))
	endpoints, contexts := map[string]origin{}, map[string]origin{}
	for i := range calls {
		l := &calls[i]
		origins[i] = r.originOf(l)
		endpoints[endpoint(l.channel)] |= origins[i]
		contexts[l.context] |= origins[i]
		if origins[i] == phone && isOutside(l.callee) {
			endpoints[endpoint(l.peer)] |= trunk
		}
	}
	delete(endpoints, "")
	delete(contexts, "")
	for i := range calls {
		l := &calls[i]
		err := fmt.Errorf("in the context %.40q, %w", l.context, ErrDirection)
		for _, o := range [...]origin{origins[i], endpoints[endpoint(l.channel)], contexts[l.context]} {
			if o == trunk || o == phone {
				err = r.addCall(l, o)
				break
			}
		}
		if err != nil {
			r.log.Problems = append(r.log.Problems, Problem{l.line, err})
		}
	}
}

func (r *reader) originOf(l *leg) origin {
	from := endpoint(l.channel)
	if r.Incoming != nil {
		if slices.ContainsFunc(r.Incoming, func(name string) bool { return strings.EqualFold(name, l.context) || strings.EqualFold(name, from) }) {
			return trunk
		}
		return phone
	}
	// To FreeSWITCH itself every first leg is "inbound", so only FusionPBX's other two words count.
	switch direction, named := strings.ToLower(l.direction), originByName(l.context); {
	case l.did != "":
		return trunk
	case direction == "outbound", direction == "local", l.shown != "":
		return phone
	case named != unknown:
		return named
	case isExtension(l.caller), isExtension(from), strings.HasPrefix(l.callee, "*"):
		return phone
	case isExtension(endpoint(l.peer)), l.callee == "s", isExtension(l.callee) && l.callee != "911" && l.callee != "112":
		return trunk
	case r.layout.name == freeSWITCH && l.context == "default":
		return phone
	}
	return unknown
}

// originByName knows what people and distributions call their contexts.
func originByName(context string) (o origin) {
	for word := range strings.FieldsFuncSeq(strings.ToLower(context), func(r rune) bool { return r < 'a' || r > 'z' }) {
		switch word {
		case "to": // "to-trunk" is where calls go, not where they come from
			return o
		case "internal", "outbound", "outgoing", "out", "outrt", "dialout", "phones", "users":
			return phone
		case "trunk", "trunks", "pstn", "public", "incoming", "inbound", "in", "external", "did", "provider", "carrier", "itsp":
			o = trunk
		}
	}
	return o
}

// endpoint returns the "101" of "PJSIP/101-0000000d".
func endpoint(channel string) string {
	_, name, _ := strings.Cut(channel, "/")
	if i := strings.LastIndexByte(name, '-'); i > 0 && !isLocal(channel) {
		return name[:i]
	}
	return ""
}

func (r *reader) addCall(l *leg, o origin) error {
	call := Call{Line: l.line, End: l.end, Ending: sipmsg.Ending{Status: l.status, Duration: l.talk}}
	a := &call.Attempt
	a.Time, a.Outward = l.start, o == phone
	caller, callee := l.caller, cmp.Or(l.did, l.callee)
	if a.Outward {
		// A short number that leaves by another endpoint than a phone may be the emergency services'.
		to := endpoint(l.peer)
		if !isOutside(callee) && !strings.Contains(strings.ToUpper(callee), "E+") && callee != "911" && callee != "112" && (to == "" || isExtension(to) || to == callee) {
			r.log.Internal++
			return nil
		}
		if rest, ok := strings.CutPrefix(callee, "9"); ok && !r.isNational(callee) && r.isNational(rest) {
			callee = rest // the 9 was for an outside line
		}
		caller = cmp.Or(l.shown, caller)
	} else {
		a.Route = cmp.Or(endpoint(l.channel), l.context)
	}
	var errs [2]error
	a.Caller.Identity, errs[0] = r.party(caller)
	a.Callee, errs[1] = r.party(callee)
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	r.add(call)
	return nil
}
