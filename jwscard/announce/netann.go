package announce

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// NETANN asks a media server for an announcement (RFC 4240, Section 3). Send the caller's offer to
// its URI, put the server's answer in your own 183, and send the 608 when the server hangs up.
type NETANN struct {
	// Server is the media server's SIP or SIPS URI, with no user part: "sip:ms.example.net".
	Server string

	// Play is the URL of the prompt, or "/provisioned/" and the id of one that the server has.
	Play string

	// ContentType is the prompt's media type, if its URL does not tell.
	ContentType string

	// Repeat is how many times to play, with Delay between. Duration limits the whole.
	// Zero leaves each to the server.
	Repeat          int
	Delay, Duration time.Duration

	// Locale chooses a language: "en" or "en_CA".
	Locale string

	// Params are up to nine values for the prompt's variables, such as the digits of a card's
	// number. The RFC allows only letters and digits.
	Params []string
}

// URI returns the Request-URI for the media server.
func (n NETANN) URI() (sipmsg.URI, error) {
	server, err := sipmsg.ParseURI(n.Server)
	if err != nil || server.Host() == "" || strings.ContainsAny(n.Server, "@?") {
		return sipmsg.URI{}, fmt.Errorf("announce: NETANN.Server %.64q is not like sip:ms.example.net", n.Server)
	}
	params, err := n.params()
	if err != nil {
		return sipmsg.URI{}, err
	}
	hostPort, _, _ := strings.Cut(n.Server[len(server.Scheme())+1:], ";")
	uri, err := sipmsg.ParseURI(server.Scheme() + ":annc@" + hostPort)
	for _, param := range params {
		if err == nil && param.value != "" {
			uri, err = uri.WithParam(param.name, param.value)
		}
	}
	if err != nil {
		return sipmsg.URI{}, fmt.Errorf("announce: NETANN: %w", err)
	}
	// The server's own parameters, such as transport, come last.
	return sipmsg.ParseURI(uri.String() + server.Params().String())
}

type parameter struct{ name, value string }

// params returns the parameters in the order of the grammar (RFC 4240, Section 3.3).
func (n NETANN) params() ([]parameter, error) {
	switch {
	case n.Play == "":
		return nil, errors.New("announce: NETANN.Play is empty")
	case n.Repeat < 0 || n.Delay < 0 || n.Duration < 0:
		return nil, errors.New("announce: NETANN.Repeat, Delay or Duration is negative")
	case n.Locale != "" && !sipmsg.IsToken(n.Locale):
		return nil, fmt.Errorf("announce: NETANN.Locale %.64q is not like en_CA", n.Locale)
	case len(n.Params) > 9:
		return nil, fmt.Errorf("announce: NETANN.Params has %d values, and nine are allowed", len(n.Params))
	}
	number := func(value int64) string {
		if value == 0 {
			return ""
		}
		return strconv.FormatInt(value, 10)
	}
	params := []parameter{
		{"play", n.Play},
		{"content-type", n.ContentType},
		{"delay", number(n.Delay.Milliseconds())},
		{"duration", number(n.Duration.Milliseconds())},
		{"repeat", number(int64(n.Repeat))},
		{"locale", n.Locale},
	}
	for i, value := range n.Params {
		if value == "" || strings.ContainsFunc(value, notAlphanumeric) {
			return nil, fmt.Errorf("announce: NETANN.Params[%d] %.64q is not letters and digits", i, value)
		}
		params = append(params, parameter{"param" + strconv.Itoa(i+1), value})
	}
	return params, nil
}

func notAlphanumeric(c rune) bool {
	return (c < '0' || c > '9') && (c < 'a' || c > 'z') && (c < 'A' || c > 'Z')
}
