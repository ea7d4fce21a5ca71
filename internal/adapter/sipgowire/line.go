package sipgowire

import (
	"strings"

	"github.com/emiago/sipgo/sip"
)

// HidesLine reports whether a bare line feed stands in the start line or a header. sipgo takes it
// for text, but the next hop may see a new header there, which no filter has read.
func HidesLine(msg sip.Message) bool {
	var finder lineFeedFinder
	switch msg := msg.(type) {
	case *sip.Request:
		msg.StartLineWrite(&finder)
		msg.MessageData.StringWrite(&finder)
	case *sip.Response:
		msg.StartLineWrite(&finder)
		msg.MessageData.StringWrite(&finder)
	}
	return bool(finder)
}

// lineFeedFinder relies on sipgo writing each line end by itself.
type lineFeedFinder bool

func (f *lineFeedFinder) WriteString(s string) (int, error) {
	if s != "\r\n" && strings.IndexByte(s, '\n') >= 0 {
		*f = true
	}
	return len(s), nil
}
