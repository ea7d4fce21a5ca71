package journal

import (
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// partyShare is how many rows a caller or callee has in an hour before they count as a crowd.
	partyShare = 10

	// oneShare is the Crowding of the row that uses up its party's share, or the hour's.
	oneShare = 1000

	// These bound the memory that a flood can take, also while the store is down.
	maxParties   = 50_000
	maxUnwritten = 20_000
)

// A crowd decides which calls get a row, and ranks the rows for the day when the journal is full.
// A flood has one caller, or one callee, or else shows in the hour's total, which the regulars are spared.
type crowd struct {
	hourShare int // the rows that each hour could have without ever filling the journal

	hour             int64
	callers, callees map[sipmsg.Identity]*int
	total            int // the hour's rows whose parties were within their share

	regulars regulars
	keep     time.Duration
	calm     time.Time // when the last flood will have been over for a minute

	usual, crowded, reserved ration
}

func newCrowd(config Config) crowd {
	return crowd{
		hourShare: max(100, config.MaxRows/max(1, int(config.Retention.Hours()))),
		usual:     newRation(200, 2000),
		crowded:   newRation(20, 1000),
		reserved:  newRation(100, 1000),
		regulars:  newRegulars(),
		keep:      config.Retention,
	}
}

// meet sees every call, also one that passes, and reports whether its callee is a regular.
func (c *crowd) meet(callee sipmsg.Identity, at time.Time) bool {
	if hour := at.Unix() / 3600; hour > c.hour || c.callers == nil {
		c.hour, c.total, c.callers, c.callees = hour, 0, map[sipmsg.Identity]*int{}, map[sipmsg.Identity]*int{}
		c.regulars.forget(minuteOf(at.Add(-c.keep)))
	}
	return c.regulars.meet(callee, minuteOf(at), at.After(c.calm))
}

func minuteOf(t time.Time) int32 { return int32(t.Unix() / 60) }

// admit follows meet.
func (c *crowd) admit(row *Row, at time.Time, unwritten int, regular bool) (crowding int, admitted bool) {
	// Only the party that is a crowd is charged. Otherwise one dialler would make a crowd of
	// everyone whom it calls.
	for _, rows := range [...]*int{c.callees[row.Callee], c.callers[row.Caller]} {
		if rows != nil && *rows >= partyShare {
			if unwritten >= maxUnwritten/2 || !c.crowded.take(at) {
				return 0, false
			}
			*rows++
			return *rows * oneShare / partyShare, true
		}
	}
	reserved := regular && unwritten < maxUnwritten && c.reserved.take(at)
	if !reserved && (unwritten >= maxUnwritten*3/4 || !c.usual.take(at)) {
		c.calm = at.Add(time.Minute)
		return 0, false
	}
	c.total++
	crowding = max(charge(c.callers, row.Caller, false), charge(c.callees, row.Callee, reserved)) * oneShare / partyShare
	if reserved {
		return crowding, true
	}
	return max(crowding, c.total*oneShare/c.hourShare), true
}

// charge counts one more row for a party, and returns their count.
func charge(parties map[sipmsg.Identity]*int, id sipmsg.Identity, always bool) int {
	rows := parties[id]
	if rows == nil {
		if rows = new(int); always || len(parties) < maxParties {
			parties[id.Clone()] = rows
		}
	}
	*rows++
	return *rows
}
