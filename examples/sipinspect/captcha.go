package main

import (
	"cmp"
	"fmt"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
)

const aboutChallenge = "CAPTCHA challenge"

type challengeView struct {
	ID       string     `json:"id"`
	MinTests int        `json:"min_tests"`
	Media    []testView `json:"media"`
}

type testView struct {
	Var      string   `json:"var"`
	Required bool     `json:"required,omitempty"`
	Instr    string   `json:"instr,omitempty"`
	Width    int      `json:"width,omitempty"`
	Height   int      `json:"height,omitempty"`
	Text     string   `json:"text,omitempty"`
	URIs     []string `json:"uris,omitempty"`
}

type answerView struct {
	ID     string `json:"id"`
	Answer string `json:"answer"`
	Var    string `json:"var,omitempty"`
}

func (r *report) answers(m sipmsg.Message) {
	answers, err := captcha.FindAnswers(m)
	r.check("Captcha header", err)
	for _, a := range answers {
		r.CaptchaAnswers = append(r.CaptchaAnswers, answerView{ID: a.ID, Answer: a.Text, Var: string(a.Kind)})
		r.section("CAPTCHA answer: only the challenger can tell whether it is right")
		r.row("Challenge", a.ID)
		r.row("Test", string(a.Kind))
		r.row("Answer", a.Text)
	}
}

func (r *report) challenge(c captcha.Challenge) {
	r.Challenge = &challengeView{ID: c.ID, MinTests: c.MinTests}
	r.section(fmt.Sprintf("%s: solve at least %d of %d, and send the request again", aboutChallenge, c.MinTests, len(c.Tests)))
	r.row("ID", c.ID)
	for i, test := range c.Tests {
		need := "optional"
		if test.Required {
			need = "required"
		}
		r.row(fmt.Sprint("Test ", i+1), remarked(string(test.Kind), need))
		r.row("  Instruction", test.Instruction)
		r.Challenge.Media = append(r.Challenge.Media, r.test(test))
	}
}

func (r *report) test(test captcha.Test) testView {
	view := testView{Var: string(test.Kind), Required: test.Required, Instr: test.Instruction, Width: test.Width, Height: test.Height}
	for _, media := range test.Media {
		switch {
		case media.URI != "":
			view.URIs = append(view.URIs, media.URI)
			r.row("  Link", remarked(media.URI, media.Type))
		case media.IsText():
			view.Text = cmp.Or(view.Text, string(media.Data))
			r.row("  Text", string(media.Data))
		default:
			r.row("  Inline", fmt.Sprintf("%d bytes of %s", len(media.Data), media.Type))
		}
	}
	return view
}
