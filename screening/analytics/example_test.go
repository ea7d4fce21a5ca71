package analytics_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

func Example() {
	engine, err := analytics.New(analytics.Config{})
	if err != nil {
		log.Fatal(err)
	}
	// A dialler rings one subscriber after another, and each answers 607 Unwanted.
	for i := range 6 {
		call := sipmsg.Attempt{
			Caller: sipmsg.Caller{Identity: sipmsg.MustParseIdentity("+13035550142")},
			Callee: sipmsg.MustParseIdentity(fmt.Sprint("+1202555010", i)),
		}
		ruling, _ := engine.Judge(context.Background(), &call)
		fmt.Println(ruling.Severity)
		engine.Ended(call, sipmsg.Ending{Status: 607})
	}
	// Output:
	// pass
	// pass
	// pass
	// label
	// challenge
	// block
}
