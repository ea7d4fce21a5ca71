package captcha

import (
	"encoding/base64"
	"math"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// misspeltMediaType is how the draft's Section 4.2 spells [ChallengeType].
const misspeltMediaType = "application/capcha-challenge+xml"

// linkPurpose marks the Call-Info value that stands in for a document.
const linkPurpose = "captcha"

// A Parser reads challenges and answers within limits. Past one, the error wraps [ErrTooLarge].
// The zero value has the default limits, and is what the functions of the same names use.
type Parser struct {
	MaxBytes   int // of a document; default 4 MiB
	MaxDepth   int // elements inside one another; default 32
	MaxAnswers int // in one request; default 32

	// Message opens multipart bodies.
	Message sipmsg.Parser
}

// ParseChallenge reads a challenge document in any encoding that it declares. It keeps a test of
// an unknown kind, and skips elements that it does not know.
func ParseChallenge(doc []byte) (Challenge, error) {
	return Parser{}.ParseChallenge(doc)
}

// FindChallenge returns the challenge in a message's body, which may be multipart. It goes by the
// content type alone, since no status code was ever assigned.
func FindChallenge(m sipmsg.Message) (c Challenge, found bool, err error) {
	return Parser{}.FindChallenge(m)
}

// FindLink returns the URL of a challenge that was too large to come in the message itself.
func FindLink(m sipmsg.Message) (url string, found bool) {
	return sipmsg.FindCallInfo(m, linkPurpose)
}

// FindChallenge is the function [FindChallenge] with p's limits.
func (p Parser) FindChallenge(m sipmsg.Message) (c Challenge, found bool, err error) {
	part, found, err := p.Message.FindPart(m, ChallengeType, misspeltMediaType)
	if err != nil {
		return Challenge{}, false, prefixed(err)
	}
	if !found {
		return Challenge{}, false, nil
	}
	c, err = p.ParseChallenge(part.Body)
	return c, err == nil, err
}

// ParseChallenge is the function [ParseChallenge] with p's limits.
func (p Parser) ParseChallenge(doc []byte) (Challenge, error) {
	root, err := xmldoc.Parse(doc, xmldoc.Limits{MaxBytes: p.MaxBytes, MaxDepth: p.MaxDepth})
	if err != nil {
		return Challenge{}, prefixed(err)
	}
	c, err := readChallenge(root)
	if err != nil {
		return Challenge{}, prefixed(err)
	}
	return c, nil
}

func readChallenge(e xmldoc.Element) (Challenge, error) {
	if !e.Is(Namespace, "challenge") {
		return Challenge{}, e.Malformed("the root is not a challenge in the namespace %s", Namespace)
	}
	id, _ := e.Attr("id")
	if id == "" {
		return Challenge{}, e.Malformed("no id attribute")
	}
	minTests, err := readMinTests(e)
	if err != nil {
		return Challenge{}, err
	}
	tests := make([]Test, 0, e.Count(Namespace, "media"))
	for child := range e.Named(Namespace, "media") {
		test, err := readTest(child)
		if err != nil {
			return Challenge{}, err
		}
		tests = append(tests, test)
	}
	if len(tests) == 0 {
		return Challenge{}, e.Malformed("no media element")
	}
	return Challenge{ID: id, MinTests: minTests, Tests: tests}, nil
}

// readMinTests takes the spelling of the draft's schema, and that of its prose.
func readMinTests(e xmldoc.Element) (int, error) {
	for _, name := range [...]string{"min_tests", "min-tests"} {
		if text, ok := e.Attr(name); ok {
			n, err := strconv.ParseUint(strings.TrimPrefix(xmldoc.Trim(text), "+"), 10, 32)
			if err != nil {
				return 0, e.Malformed("%s is %.64q, which is no count", name, text)
			}
			return int(min(n, math.MaxInt32)), nil
		}
	}
	return 1, nil
}

func readTest(e xmldoc.Element) (Test, error) {
	kind, _ := e.Attr("var")
	test := Test{Kind: parseKind(kind), Width: readPixels(e, "width"), Height: readPixels(e, "height")}
	if test.Kind == "" {
		return Test{}, e.Malformed("no var attribute")
	}
	test.Instruction, _ = e.Attr("instr")
	switch required, _ := e.Attr("required"); strings.ToLower(xmldoc.Trim(required)) {
	case "true", "1":
		test.Required = true
	case "false", "0", "":
	default:
		return Test{}, e.Malformed("required is %.64q, neither true nor false", required)
	}
	if n := e.Count(Namespace, "uri") + e.Count(Namespace, "data"); n > 0 {
		test.Media = make([]Media, 0, n)
	}
	for child := range e.Children() {
		if !child.Is(Namespace, "uri") && !child.Is(Namespace, "data") {
			continue
		}
		media, err := readMedia(child)
		if err != nil {
			return Test{}, err
		}
		test.Media = append(test.Media, media)
	}
	return test, nil
}

// readPixels gives 0 for what is no number, since the schema allows any string.
func readPixels(e xmldoc.Element, name string) int {
	text, ok := e.Attr(name)
	if !ok {
		return 0
	}
	n, err := strconv.ParseUint(strings.TrimSuffix(xmldoc.Trim(text), "px"), 10, 31)
	if err != nil {
		return 0
	}
	return int(n)
}

func readMedia(e xmldoc.Element) (Media, error) {
	mediaType, _ := e.Attr("type")
	media := Media{Type: xmldoc.Trim(mediaType)}
	switch text := xmldoc.Trim(e.Text()); {
	case media.Type == "":
		return Media{}, e.Malformed("no type attribute")
	case e.Name() == "uri":
		if media.URI = text; text == "" {
			return Media{}, e.Malformed("no URL")
		}
	case text == "", !media.IsText() && strings.Trim(text, "= \t\r\n") == "": // no content
	case media.IsText():
		media.Data = []byte(text)
	default:
		var err error
		if media.Data, err = decodeBase64(text); err != nil {
			return Media{}, e.Malformed("data of type %.64q: %v", media.Type, err)
		}
	}
	return media, nil
}

// decodeBase64 takes wrapped and indented lines, with or without padding.
func decodeBase64(text string) ([]byte, error) {
	text = strings.Map(func(r rune) rune {
		if r == ' ' || r == '\t' {
			return -1
		}
		return r
	}, text)
	return base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "=\r\n"))
}
