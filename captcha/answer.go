package captcha

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	headerName        = "Captcha"
	defaultMaxAnswers = 32
)

// An Answer is one value of the Captcha header (the draft's Section 5).
type Answer struct {
	// ID is that of the challenge.
	ID string

	// Text is what the person entered.
	Text string

	// Kind, if not empty, says which test this answers. It travels as a var parameter, which is
	// our addition to the draft.
	Kind Kind
}

// ParseAnswer reads one value. Parameters may come in any order, with or without quotes, and
// unknown ones are skipped.
func ParseAnswer(s string) (Answer, error) {
	params, err := sipmsg.ParseParams(s)
	if err != nil {
		return Answer{}, fmt.Errorf("captcha: %w (in %s)", err, headerName)
	}
	var id, text, kind parameter
	for name, value := range params.All() {
		switch strings.ToLower(name) {
		case "id":
			id.set(value)
		case "answer":
			text.set(value)
		case "var":
			kind.set(value)
		}
	}
	switch {
	case id.value == "":
		return Answer{}, malformed("Captcha header", "no id in %.64q", s)
	case text.count == 0:
		return Answer{}, malformed("Captcha header", "no answer in %.64q", s)
	case max(id.count, text.count, kind.count) > 1:
		return Answer{}, malformed("Captcha header", "id, answer or var is repeated in %.64q", s)
	}
	return Answer{ID: id.value, Text: text.value, Kind: parseKind(kind.value)}, nil
}

type parameter struct {
	value string
	count int
}

func (p *parameter) set(value string) { p.value, p.count = value, p.count+1 }

// FindAnswers returns the answers in all Captcha lines of a message, or nil if it has none.
func FindAnswers(m sipmsg.Message) ([]Answer, error) {
	return Parser{}.FindAnswers(m)
}

// FindAnswers is the function [FindAnswers] with p's limits.
func (p Parser) FindAnswers(m sipmsg.Message) ([]Answer, error) {
	var answers []Answer
	for _, line := range m.Values(headerName) {
		var err error
		if answers, err = p.appendAnswers(answers, line); err != nil {
			return nil, err
		}
	}
	return answers, nil
}

func (p Parser) appendAnswers(answers []Answer, line string) ([]Answer, error) {
	limit := cmp.Or(max(p.MaxAnswers, 0), defaultMaxAnswers)
	for item := range sipmsg.SplitSeq(line, ',') {
		if len(answers) == limit {
			return nil, fmt.Errorf("captcha: Captcha header %w: MaxAnswers is %d", ErrTooLarge, limit)
		}
		answer, err := ParseAnswer(item)
		if err != nil {
			return nil, err
		}
		answers = append(answers, answer)
	}
	return answers, nil
}

// String returns the value as it stands in a header.
func (a Answer) String() string {
	s := "id=" + sipmsg.Quote(a.ID) + ";answer=" + sipmsg.Quote(a.Text)
	if a.Kind != "" {
		s += ";var=" + sipmsg.Quote(string(a.Kind))
	}
	return s
}

// Header returns the Captcha line. It refuses an empty ID, and CR, LF or NUL in any field.
func (a Answer) Header() (sipmsg.Header, error) {
	if a.ID == "" {
		return sipmsg.Header{}, malformed("answer", "no ID")
	}
	header := sipmsg.Header{Name: headerName, Value: a.String()}
	if err := header.Validate(); err != nil {
		return sipmsg.Header{}, prefixed(err)
	}
	return header, nil
}
