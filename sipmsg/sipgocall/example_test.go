package sipgocall_test

import (
	"context"
	"fmt"
	"log"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// A server that asks every caller for three digits, and joins to the PBX those who have no REFER.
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
	agent, err := sipgocall.New(ua, sipgocall.Config{MinPort: 20000, MaxPort: 20999})
	check(err)
	pbx, err := sipmsg.ParseURI("sip:pbx.example.com")
	check(err)
	bridge, err := sipgocall.NewBridge(agent, sipgocall.Through(pbx), sipgocall.BridgeConfig{})
	check(err)

	gate, err := captcha.NewGate(captcha.Config{})
	check(err)
	tester, err := voice.New(gate, voice.Config{Bridge: bridge})
	check(err)
	forward := func(context.Context, *sip.Request, sip.ServerTransaction) { /* your proxy */ }
	handler, err := sipgomsg.NewHandler(sipmsg.TrackDialogs(tester), forward, sipgomsg.HandlerConfig{RunFlow: agent.RunFlow})
	check(err)
	server.OnNoRoute(agent.Intercept(handler))

	// server.ListenAndServe goes here.
	fmt.Println(agent.Calls(), "calls")
	check(agent.Close())
	// Output: 0 calls
}
