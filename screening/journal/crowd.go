package journal

import (
	"time"

	"golang.org/x/time/rate"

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
// A flood has one caller, or one callee, or else shows in the hour's total.
type crowd struct {
	hourShare int // the rows that each hour could have without ever filling the journal

	hour             int64
	callers, callees map[sipmsg.Identity]*int
	total            int // the hour's rows whose parties were within their share

	usual, crowded *rate.Limiter
}

func newCrowd(config Config) crowd {
	return crowd{
		hourShare: max(100, config.MaxRows/max(1, int(config.Keep.Hours()))),
		usual:     rate.NewLimiter(200, 2000),
		crowded:   rate.NewLimiter(20, 1000),
	}
}

func (c *crowd) admit(row *Row, at time.Time, unwritten int) (crowding int, admitted bool) {
	if hour := at.Unix() / 3600; hour > c.hour || c.callers == nil {
		c.hour, c.total, c.callers, c.callees = hour, 0, map[sipmsg.Identity]*int{}, map[sipmsg.Identity]*int{}
	}
	// Only the party that is a crowd is charged. Otherwise one dialler would make a crowd of
	// everyone whom it calls.
	for _, rows := range [...]*int{c.callees[row.Callee], c.callers[row.Caller]} {
		if rows != nil && *rows >= partyShare {
			if unwritten >= maxUnwritten/2 || !c.crowded.AllowN(at, 1) {
				return 0, false
			}
			*rows++
			return *rows * oneShare / partyShare, true
		}
	}
	if unwritten >= maxUnwritten || !c.usual.AllowN(at, 1) {
		return 0, false
	}
	c.total++
	rows := max(charge(c.callers, row.Caller), charge(c.callees, row.Callee))
	return max(rows*oneShare/partyShare, c.total*oneShare/c.hourShare), true
}

// charge counts one more row for a party, and returns their count.
func charge(parties map[sipmsg.Identity]*int, id sipmsg.Identity) int {
	rows := parties[id]
	if rows == nil {
		if rows = new(int); len(parties) < maxParties {
			parties[id.Clone()] = rows
		}
	}
	*rows++
	return *rows
}
