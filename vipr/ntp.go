package vipr

import (
	"encoding/binary"
	"math"
	"time"
)

// NTP counts seconds from 1900 in 32 bits, which run out in 2036. Reading those
// with the top bit clear as the next era gives the years 1968 to 2104.
const (
	ntpToUnix     int64 = -2208988800
	firstUnixTime       = ntpToUnix + 1<<31
	lastUnixTime        = firstUnixTime + math.MaxUint32
)

func fromNTP(b []byte) time.Time {
	ntp := binary.BigEndian.Uint64(b)
	seconds, fraction := uint32(ntp>>32), ntp&math.MaxUint32
	return time.Unix(firstUnixTime+int64(seconds-1<<31), int64(fraction*1e9>>32)).UTC()
}

// appendNTP writes whole seconds.
func appendNTP(buf []byte, t time.Time) []byte {
	return binary.BigEndian.AppendUint64(buf, uint64(t.Unix()-ntpToUnix)<<32)
}
