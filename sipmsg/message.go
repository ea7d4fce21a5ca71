package sipmsg

// A Message is what requests and responses have in common. Header names match as [SameName]
// says: in any case, and in compact form too.
type Message interface {
	// Values returns one string for each line of the named header, in order, unfolded and
	// without outer space. It does not split at commas: [Items] does. The caller must not
	// change the slice.
	Values(name string) []string

	// AddHeader adds a line below the others of its name. It refuses what [Header.Validate]
	// refuses.
	AddHeader(name, value string) error

	// PrependHeader is like AddHeader, but the line goes above the others of its name.
	PrependHeader(name, value string) error

	// RemoveHeader removes every line of the named header.
	RemoveHeader(name string)

	// Body returns the body, which the caller must not change.
	Body() []byte
}

// A Request is a SIP request and the place that it came from.
type Request interface {
	Message

	// Method returns the method as it was written. Methods are case-sensitive.
	Method() string

	// RequestURI returns the URI of the start line.
	RequestURI() string

	// SetRequestURI replaces the URI of the start line. It refuses what [ParseURI] refuses.
	SetRequestURI(uri string) error

	// Origin returns what the transport knows of the sender, never what a header claims.
	Origin() Origin
}

// A Response is a SIP response.
type Response interface {
	Message

	// Code returns the status code.
	Code() int

	// Reason returns the reason phrase of the start line.
	Reason() string
}

// Single returns the value of a header that may have only one line, or "" if it has none.
// Two lines are malformed: the next hop might believe the other one.
func Single(m Message, name string) (string, error) {
	switch values := m.Values(name); len(values) {
	case 0:
		return "", nil
	case 1:
		return values[0], nil
	default:
		return "", malformed("message", "%d %s headers where one is allowed", len(values), name)
	}
}

// required is like [Single] for a header that must be there.
func required(m Message, name string) (string, error) {
	value, err := Single(m, name)
	if err == nil && value == "" {
		return "", malformed("message", "no %s header", name)
	}
	return value, err
}

// Items returns the elements of a header that holds a list, whether they stand on one line or
// on several (RFC 3261, Section 7.3.1). It splits as [Split] does.
func Items(m Message, name string) []string {
	var items []string
	for _, line := range m.Values(name) {
		items = appendSplit(items, line, ',')
	}
	return items
}
