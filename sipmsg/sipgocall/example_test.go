package sipgocall_test

import (
	"context"
	"fmt"
	"log"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// A server that asks every caller for three digits before it forwards the call.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ua, err := sipgo.NewUA()
	check(err)
	server, err := sipgo.NewServer(ua)
	check(err)
	gate, err := captcha.NewGate(captcha.Config{})
	check(err)
	tester, err := voice.New(gate, voice.Config{})
	check(err)
	forward := func(context.Context, *sip.Request, sip.ServerTransaction) { /* your proxy */ }

	agent, err := sipgocall.New(ua, sipgocall.Config{MinPort: 20000, MaxPort: 20999})
	check(err)
	handler, err := sipgomsg.NewHandler(tester, forward, sipgomsg.HandlerConfig{RunFlow: agent.RunFlow})
	check(err)
	server.OnNoRoute(agent.Intercept(handler))

	// server.ListenAndServe goes here.
	fmt.Println(agent.Calls(), "calls")
	check(agent.Close())
	// Output: 0 calls
}
