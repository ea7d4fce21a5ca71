package calllog

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// A leg is a row of a PBX's records. Asterisk writes one for each phone that rang.
type leg struct {
	line           int
	start, end     time.Time
	talk           time.Duration
	status         int
	caller, callee string
	did, shown     string // FreePBX's outside numbers of an incoming and an outward call
	context        string
	channel, peer  string // Asterisk's, such as PJSIP/101-0000000d
	direction      string
	link           string // the same for all of a call's legs, if the file has such a column
}

func (r *reader) readLeg(line int, row row) error {
	if err := row.check(); err != nil {
		return err
	}
	l := leg{
		line: line, caller: bare(row.get(fieldCaller)), callee: bare(row.get(fieldCallee)), did: bare(row.get(fieldDID)), shown: bare(row.get(fieldShown)),
		context: row.get(fieldContext), channel: row.get(fieldChannel), peer: row.get(fieldPeer), direction: row.get(fieldDirection), link: row.get(fieldLink),
	}
	if uuid, other := row.get(fieldUUID), row.get(fieldOtherUUID); other != "" {
		l.link = min(uuid, other)
	}
	var errs [3]error
	var length time.Duration
	l.start, errs[0] = parseTime(row.get(fieldStart), r.DayFirst)
	l.talk, errs[1] = parseSeconds(row.get(fieldSeconds))
	length, errs[2] = parseSeconds(row.get(fieldDuration))
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	l.end = l.start.Add(max(length, l.talk))
	if l.status = statusOf(cmp.Or(row.get(fieldDisposition), row.get(fieldCause)), l.talk); l.status != 200 {
		l.talk = 0
	}
	r.legs = append(r.legs, l)
	return nil
}

// statusOf translates Asterisk's disposition or FreeSWITCH's cause.
func statusOf(word string, talk time.Duration) int {
	switch word = strings.ToUpper(word); {
	case word == "NO ANSWER": // some versions count the ringing as billsec
		return 487
	case word == "BUSY", word == "USER_BUSY":
		return 486
	case word == "ANSWERED", talk > 0:
		return 200
	case word == "UNALLOCATED_NUMBER", word == "NO_ROUTE_DESTINATION":
		return 404
	case slices.Contains([]string{"", "NO_ANSWER", "NO_USER_RESPONSE", "ORIGINATOR_CANCEL", "CALL_REJECTED", "NORMAL_CLEARING"}, word):
		return 487
	}
	return 503
}

func isLocal(channel string) bool { return strings.HasPrefix(channel, "Local/") }

// join returns a leg for each call: its first, with the best outcome of all. A channel's name comes
// round again after a restart, so legs must also touch in time.
func join(legs []leg) []leg {
	const slack = 90 * time.Second // a spreadsheet may have dropped the seconds
	// A Local channel's leg goes after the one that dialled it, even if it started first.
	rank := func(l leg) int {
		if isLocal(l.channel) {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(legs, func(a, b leg) int {
		return cmp.Or(a.start.Add(time.Duration(rank(a))*time.Second).Compare(b.start.Add(time.Duration(rank(b))*time.Second)), rank(a)-rank(b))
	})
	calls, known := legs[:0], map[string]int{}
	for _, l := range legs {
		channel, _, _ := strings.Cut(l.channel, ";") // a Local channel's two ends are ;1 and ;2
		peer, _, _ := strings.Cut(l.peer, ";")
		i, found := known[cmp.Or(l.link, channel)]
		if found && l.start.Before(calls[i].end.Add(slack)) && (l.link != "" || isLocal(channel) || l.caller == calls[i].caller) {
			calls[i].absorb(l)
		} else {
			i, calls = len(calls), append(calls, l)
		}
		if key := cmp.Or(l.link, channel); key != "" {
			known[key] = i
		}
		if isLocal(peer) {
			known[peer] = i
		}
	}
	return calls
}

func (l *leg) absorb(other leg) {
	l.line, l.talk, l.did = min(l.line, other.line), max(l.talk, other.talk), cmp.Or(l.did, other.did)
	if other.end.After(l.end) {
		l.end = other.end
	}
	if other.status == 200 || l.status == 503 {
		l.status = other.status
	}
}
