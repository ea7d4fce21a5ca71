package captcha_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A challenge becomes its 419, and the header that comes back is checked.
func Example() {
	question := captcha.Media{Type: "text/plain", Data: []byte("What colour is snow?")}
	challenge := captcha.Challenge{ID: "c1", Tests: []captcha.Test{{Kind: captcha.QA, Media: []captcha.Media{question}}}}
	reply, err := challenge.Reply()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reply.Code, reply.Reason, reply.Value("Content-Type"))

	fmt.Println(challenge.Verify(`id="c1";answer="White"`, []string{"white"}))
	fmt.Println(challenge.Verify(`id="c1";answer="black"`, []string{"white"}))
	// Output:
	// 419 CAPTCHA Required application/captcha-challenge+xml
	// <nil>
	// captcha: wrong answer
}

// Both sides of a challenge, with no network.
func ExampleChallenger() {
	ctx := context.Background()
	question, err := puzzle.ParseQuestions([]byte("What colour is snow?\twhite"))
	if err != nil {
		log.Fatal(err)
	}
	challenger, err := captcha.New("https://example.com/captcha", []captcha.Generator{question}, captcha.Config{})
	if err != nil {
		log.Fatal(err)
	}
	client, err := captcha.NewClient(func(_ context.Context, _ captcha.Test, media captcha.Media) (string, error) {
		fmt.Println(string(media.Data))
		return "White", nil
	}, captcha.ClientConfig{})
	if err != nil {
		log.Fatal(err)
	}

	invite := siptest.Invite()
	verdict, err := challenger.Filter(ctx, invite)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(verdict.Reply.Code, verdict.Reply.Reason)

	answers, err := client.Answer(ctx, siptest.Response(invite, verdict.Reply))
	if err != nil {
		log.Fatal(err)
	}
	verdict, err = challenger.Filter(ctx, siptest.Invite(siptest.Header(answers[0].Name, answers[0].Value)))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(verdict.Action, verdict.Reason)
	// Output:
	// 419 CAPTCHA Required
	// What colour is snow?
	// pass solved
}

func ExampleParseAnswer() {
	answer, err := captcha.ParseAnswer(`answer=4; id="c1";`)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(answer)
	// Output: id="c1";answer="4"
}
