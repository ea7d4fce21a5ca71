package sipgowire

import (
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
)

func FuzzSize(f *testing.F) {
	for _, line := range []string{
		"Via: SIP/2.0/UDP [2001:db8::1]:9223372036854775807;rport;a=b c;long",
		`From: "long" <sips://long:long@long:9223372036854775807;long=long?long=a b>;long=long`,
		"t: tel:long;long", "CSeq: 2147483647 long", "Contact: <sip:long>, *", "long: long",
	} {
		f.Add("SIP/2.0 608 " + strings.ReplaceAll("long\r\n"+line, "long", strings.Repeat("x", 200)) + "\r\n\r\nbody")
	}
	f.Fuzz(func(t *testing.T, wire string) {
		msg, err := sip.ParseMessage([]byte(wire))
		if res, ok := msg.(*sip.Response); ok && err == nil {
			assert.Equal(t, len(res.String()), Size(res))
			assert.GreaterOrEqual(t, sizeAtMost(res), Size(res))
		}
	})
}
