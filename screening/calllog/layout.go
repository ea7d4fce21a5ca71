package calllog

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
)

// The layouts.
const (
	own        = "sipreplay"
	asterisk   = "Asterisk"
	freeSWITCH = "FreeSWITCH"
)

// A field is what a column holds, whatever a layout calls it.
type field int

const (
	fieldStart field = iota
	fieldDirection
	fieldCaller
	fieldCallee
	fieldSeconds
	fieldSource
	fieldAttestation
	fieldUnwanted
	fieldStatus
	fieldContext
	fieldChannel
	fieldPeer
	fieldDuration
	fieldDisposition
	fieldCause
	fieldDID
	fieldShown
	fieldLink
	fieldUUID
	fieldOtherUUID
	fields
)

// headings returns the names of each field, as [plain] spells them.
func headings() [fields]string {
	return [fields]string{
		fieldStart: "time calldate start startstamp starttime", fieldDirection: "direction",
		fieldCaller: "caller src calleridnumber", fieldCallee: "callee dst destinationnumber", fieldSeconds: "seconds billsec",
		fieldSource: "source", fieldAttestation: "attestation", fieldUnwanted: "unwanted", fieldStatus: "status",
		fieldContext: "dcontext context", fieldChannel: "channel", fieldPeer: "dstchannel", fieldDuration: "duration",
		fieldDisposition: "disposition", fieldCause: "hangupcause", fieldDID: "did", fieldShown: "outboundcnum",
		fieldLink: "linkedid", fieldUUID: "uuid", fieldOtherUUID: "bleguuid",
	}
}

// The columns of the files that have no heading.
const (
	ownColumns        = "time direction caller callee source attestation seconds unwanted status"
	asteriskColumns   = "- src dst dcontext - channel dstchannel - - start - - duration billsec disposition"
	freeSWITCHColumns = "- caller_id_number destination_number context start_stamp - - duration billsec hangup_cause uuid bleg_uuid"
)

var errNoHeading = fmt.Errorf("%w: hardly any name is known", ErrLayout)

type layout struct {
	name    string
	columns [fields]int // from 1, and 0 for none
	heading []string    // as the file has it, if it does
	needed  int         // the cells that a row must have
	master  bool        // it is a PBX's own Master.csv
}

// open finds the delimiter and the layout, and returns the sheet before its first call. A title may
// stand above that, and the first rows may be damaged.
func open(data []byte, columns []string) (*sheet, *layout, error) {
	const titleRows = 50
	data, err := textfile.UTF8(data)
	if err != nil {
		return nil, nil, err
	}
	// Bytes that are no UTF-8 do no harm, since they stand in names, which are not read.
	text := strings.TrimSuffix(string(data), "\x1a")
	if strings.Contains(text, "\r") {
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	switch {
	case strings.TrimSpace(text) == "":
		return nil, nil, errors.New("the file is empty")
	case strings.HasPrefix(text, "PK\x03\x04"), strings.HasPrefix(text, "\xd0\xcf\x11\xe0"), strings.HasPrefix(text, "\x1f\x8b"):
		return nil, nil, errors.New("the file is a workbook or an archive; save it as CSV")
	}
	cause := ErrLayout
	for _, delimiter := range []byte(",;\t|") {
		s := &sheet{text: text, delimiter: delimiter}
		for range titleRows {
			if !s.next() {
				break
			}
			switch l, err := recognise(s.cells, columns); {
			case err != nil:
				cause = fmt.Errorf("line %d: %w", s.line, err)
			case l != nil && l.heading != nil:
				return s, l, nil
			case l != nil:
				return &sheet{text: text, delimiter: delimiter}, l, nil
			}
		}
	}
	return nil, nil, cause
}

// recognise returns the layout of which a row is the heading or a call, or nil.
func recognise(cells, given []string) (*layout, error) {
	isTime := func(i int) bool { return i < len(cells) && looksLikeTime(cells[i]) }
	if given != nil {
		l, err := newLayout(given)
		if err != nil || len(cells) < l.needed {
			return nil, err
		}
		if !isTime(l.columns[fieldStart] - 1) {
			l.heading = slices.Clone(cells)
		}
		return l, nil
	}
	var names string
	switch {
	case len(cells) >= 15 && isTime(9) && isTime(11):
		names = asteriskColumns
	case len(cells) >= 10 && isTime(4) && isTime(6):
		names = freeSWITCHColumns
	case len(cells) >= 8 && isTime(0) && (strings.EqualFold(cells[1], "in") || strings.EqualFold(cells[1], "out")):
		names = ownColumns
	case len(cells) < 3:
		return nil, nil
	default:
		l, err := newLayout(cells)
		if errors.Is(err, errNoHeading) {
			return nil, nil
		} else if err == nil {
			l.heading = slices.Clone(cells)
		}
		return l, err
	}
	l, err := newLayout(strings.Fields(names))
	if err == nil {
		l.master = l.name != own
	}
	return l, err
}

func plain(heading string) string {
	return strings.NewReplacer(" ", "", "_", "", "-", "", ".", "").Replace(strings.ToLower(heading))
}

func newLayout(names []string) (*layout, error) {
	l, known, found := new(layout), headings(), 0
	for i, name := range names {
		name = plain(name)
		if f := slices.IndexFunc(known[:], func(spellings string) bool { return slices.Contains(strings.Fields(spellings), name) }); f >= 0 {
			if before := l.columns[f]; before == 0 {
				l.columns[f], found = i+1, found+1
			} else if plain(names[before-1]) == name {
				return nil, fmt.Errorf("%w: two are called %s", ErrLayout, name)
			}
		}
	}
	needs := []field{fieldStart, fieldCaller, fieldCallee, fieldSeconds}
	switch {
	case l.columns[fieldCause] > 0, l.columns[fieldUUID] > 0 && l.columns[fieldContext] > 0:
		l.name = freeSWITCH
	case l.columns[fieldChannel]+l.columns[fieldContext]+l.columns[fieldDisposition]+l.columns[fieldDID] > 0:
		l.name = asterisk
	default:
		l.name, needs = own, append(needs, fieldDirection)
	}
	for _, f := range needs {
		if l.needed = max(l.needed, l.columns[f]); l.columns[f] == 0 && found < 2 {
			return nil, errNoHeading
		} else if l.columns[f] == 0 {
			return nil, fmt.Errorf("%w: none is called %s", ErrLayout, strings.ReplaceAll(known[f], " ", " or "))
		}
	}
	return l, nil
}

func (l *layout) isHeading(cells []string) bool {
	return l.heading != nil && slices.Equal(cells, l.heading)
}

// A row is the cells of one line, by field.
type row struct {
	*layout
	cells []string
}

func (l *layout) row(cells []string) row {
	// The caller's name comes first there, and may hold what looks like the end of a cell.
	for l.master && l.name == freeSWITCH && len(cells) > 15 && !looksLikeTime(cells[4]) {
		cells = cells[1:]
	}
	return row{l, cells}
}

func (r row) get(f field) string {
	// Asterisk's optional columns come and go, but the last three are peeraccount, linkedid and sequence.
	if f == fieldLink && r.master && r.name == asterisk && len(r.cells) >= 19 {
		return r.cells[len(r.cells)-2]
	}
	if i := r.columns[f]; i > 0 && i <= len(r.cells) {
		return r.cells[i-1]
	}
	return ""
}

func (r row) check() error {
	if len(r.cells) < r.needed {
		return fmt.Errorf("it has %d of at least %d columns", len(r.cells), r.needed)
	}
	return nil
}
