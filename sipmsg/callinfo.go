package sipmsg

import "strings"

// CallInfo is one value of the Call-Info header: a link and what it is for (RFC 3261,
// Section 20.9).
type CallInfo struct {
	URI     string
	Purpose string // in lower case when read
	Params  Params // all but purpose
}

// ParseCallInfo reads one value, with or without angle brackets.
func ParseCallInfo(s string) (CallInfo, error) {
	uri, params, err := CutParams(s)
	if err != nil {
		return CallInfo{}, err
	}
	if strings.HasPrefix(uri, "<") && strings.HasSuffix(uri, ">") {
		uri = trim(uri[1 : len(uri)-1])
	}
	if _, err := checkURIText(uri); err != nil {
		return CallInfo{}, err
	}
	purpose, _ := params.Get("purpose")
	return CallInfo{URI: uri, Purpose: strings.ToLower(purpose), Params: params.Without("purpose")}, nil
}

// CallInfos returns every Call-Info value of a message.
func CallInfos(m Message) ([]CallInfo, error) {
	return parseItems(m, "Call-Info", ParseCallInfo)
}

// FindCallInfo returns the first link with that purpose. A broken value beside it does no harm.
func FindCallInfo(m Message, purpose string) (uri string, ok bool) {
	for _, item := range Items(m, "Call-Info") {
		if info, err := ParseCallInfo(item); err == nil && equalFold(info.Purpose, purpose) {
			return info.URI, true
		}
	}
	return "", false
}

// Header returns the Call-Info line. It refuses a URI that could not stand in angle brackets.
func (c CallInfo) Header() (Header, error) {
	if _, err := checkURIText(c.URI); err != nil {
		return Header{}, err
	}
	var purpose Params
	if c.Purpose != "" {
		var err error
		if purpose, err = purpose.With("purpose", c.Purpose); err != nil {
			return Header{}, err
		}
	}
	return validHeader("Call-Info", "<"+c.URI+">"+purpose.text+c.Params.text)
}

func validHeader(name, value string) (Header, error) {
	if err := checkText(name, value); err != nil {
		return Header{}, err
	}
	return Header{name, value}, nil
}
