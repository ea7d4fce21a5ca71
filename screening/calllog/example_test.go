package calllog_test

import (
	"fmt"
	"log"

	"github.com/sipguard/sipguard/screening/calllog"
)

func Example() {
	records, err := calllog.Parse([]byte(`time,direction,caller,callee,seconds
2026-03-02T14:00:00Z,in,+13035550142,+12025550101,75
2026-03-02T14:05:00Z,sideways,+13035550142,+12025550102,0
`), calllog.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(records.Calls[0].Attempt.Caller.Identity, records.Calls[0].Ending.Duration)
	fmt.Println(records.Problems[0])
	// Output:
	// +13035550142 1m15s
	// line 3: the direction "sideways" is not in or out
}
