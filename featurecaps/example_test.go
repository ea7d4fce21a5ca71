package featurecaps_test

import (
	"fmt"
	"log"

	"github.com/sipguard/sipguard/featurecaps"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	req := siptest.Invite(siptest.Header("Feature-Caps", `*;+sip.pns="apns"`))

	if !featurecaps.Has(req, "sip.608") {
		if err := featurecaps.Insert(req, featurecaps.Indicator{Name: "sip.608"}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(req.Values("Feature-Caps"))

	push, _ := featurecaps.Lookup(req, "sip.pns")
	fmt.Println(push.Value.Matches("apns"))
	// Output:
	// [*;+sip.608 *;+sip.pns="apns"]
	// true
}
