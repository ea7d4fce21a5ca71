package sipmsg

import "strconv"

// Reason is one value of the Reason header (RFC 3326).
type Reason struct {
	Protocol string // such as "SIP" or "Q.850", in any case
	Cause    int    // 0 if there is none
	Text     string
	Params   Params // all but cause and text
}

// ParseReason reads one value.
func ParseReason(s string) (Reason, error) {
	protocol, params, err := CutParams(s)
	if err != nil {
		return Reason{}, err
	}
	if !IsToken(protocol) {
		return Reason{}, malformed("Reason", "the protocol %.64q is not a token", protocol)
	}
	r := Reason{Protocol: protocol, Params: params.Without("cause").Without("text")}
	r.Text, _ = params.Get("text")
	if text, ok := params.Get("cause"); ok {
		cause, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return Reason{}, malformed("Reason", "the cause %.64q is not a number", text)
		}
		r.Cause = int(cause)
	}
	return r, nil
}

// Reasons returns the Reason values of a message. It skips a broken one, because each hop may
// add its own and one hop's fault should not hide another's reason.
func Reasons(m Message) []Reason {
	var reasons []Reason
	for _, item := range Items(m, "Reason") {
		if r, err := ParseReason(item); err == nil {
			reasons = append(reasons, r)
		}
	}
	return reasons
}

// Header returns the Reason line.
func (r Reason) Header() (Header, error) {
	if !IsToken(r.Protocol) || r.Cause < 0 {
		return Header{}, malformed("Reason", "protocol %.64q with cause %d", r.Protocol, r.Cause)
	}
	value := r.Protocol
	if r.Cause != 0 {
		value += ";cause=" + strconv.Itoa(r.Cause)
	}
	if r.Text != "" {
		value += ";text=" + Quote(r.Text)
	}
	return validHeader("Reason", value+r.Params.text)
}
