package voice_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A stranger is tested, follows the REFER and gets through. The Example of package sipgocall puts the
// same tester on a network.
func Example() {
	gate, err := captcha.NewGate(captcha.Config{})
	if err != nil {
		log.Fatal(err)
	}
	tester, err := voice.New(gate, voice.Config{})
	if err != nil {
		log.Fatal(err)
	}

	ctx, invite := context.Background(), siptest.Invite()
	verdict, err := tester.Filter(ctx, invite)
	if err != nil {
		log.Fatal(err)
	}
	// This caller has a text phone and types the question back. Only its digits count.
	call := siptest.NewCall(invite, siptest.Script{Media: sipmsg.Media{Text: true}, Read: (*siptest.Call).Press})
	if err := call.Run(ctx, verdict); err != nil {
		log.Fatal(err)
	}
	fmt.Println(call.Transcript().Signals)

	verdict, err = tester.Filter(ctx, siptest.Invite(siptest.Target(call.Transcript().ReferTo)))
	fmt.Println(verdict.Action, verdict.Reason, err)
	// Output:
	// [200 REFER BYE]
	// pass cookie <nil>
}
