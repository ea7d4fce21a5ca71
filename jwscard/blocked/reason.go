package blocked

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// FindNotice reads the notice in a response. A response is one only if its status is 603, its
// phrase is "Network Blocked" in any case, and a Reason value has "v=analytics1". Any other 603
// is a callee declining.
//
// The first usable notice among all Reason values counts. If there are only broken ones, found is
// true and err says what is wrong with the first: the call was blocked all the same.
func FindNotice(res sipmsg.Response) (n Notice, found bool, err error) {
	if res.Code() != statusCode || !strings.EqualFold(strings.TrimSpace(res.Reason()), reasonPhrase) {
		return Notice{}, false, nil
	}
	return FindReason(res)
}

// FindReason is [FindNotice] whatever the status line says. A gateway may turn a 603 Network
// Blocked into 603 Decline, 403 or 503, and keep its Reason.
func FindReason(m sipmsg.Message) (n Notice, found bool, err error) {
	for _, reason := range sipmsg.Reasons(m) {
		if !isNotice(reason) {
			continue
		}
		n, fault := readNotice(reason)
		if fault == nil {
			return n, true, nil
		}
		err = cmp.Or(err, fault)
	}
	return Notice{}, err != nil, err
}

// ParseNotice reads one value of a Reason header. Pairs may come in any order, and unknown ones
// are ignored. A contact, id or location that breaks its rule is left out, so that one slip does
// not hide the rest and the result always passes [Notice.Validate]. It is an error if no contact
// remains.
func ParseNotice(value string) (Notice, error) {
	reason, err := sipmsg.ParseReason(value)
	if err != nil {
		return Notice{}, err
	}
	if !isNotice(reason) {
		return Notice{}, malformed("the text %.64q lacks v=%s", reason.Text, version)
	}
	return readNotice(reason)
}

func isNotice(reason sipmsg.Reason) bool {
	return strings.EqualFold(lookUp(reason.Text, "v"), version)
}

func readNotice(reason sipmsg.Reason) (Notice, error) {
	n := Notice{Q850: strings.EqualFold(reason.Protocol, "Q.850")}
	var slip error
	for _, f := range n.fields() {
		value := lookUp(reason.Text, f.name)
		if err := f.check(value); err != nil {
			slip = cmp.Or(slip, err)
			continue
		}
		*f.value = value
	}
	if !n.hasContact() {
		if slip != nil {
			return Notice{}, fmt.Errorf("%w, and there is %w", slip, ErrNoContact)
		}
		return Notice{}, n.Validate()
	}
	text, _ := reason.Params.Get("location")
	if location := Location(strings.ToUpper(text)); location.known() {
		n.Location = location
	}
	return n, nil
}

// lookUp returns the value of the first pair of that name. A URL may have "=" in it, so only the
// first one in a pair divides it.
func lookUp(text, name string) string {
	for pair := range strings.SplitSeq(text, ";") {
		if key, value, _ := strings.Cut(pair, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
