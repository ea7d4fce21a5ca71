package adaptertest

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// A parser makes a message that has the usual headers, followed by rest.
type parser func(rest string) (m sipmsg.Message, write func() []byte, err error)

// messageChecks are the checks that requests and responses share. Each makes an edit, and then
// expects the same of the wrapper and of what the stack writes.
func messageChecks(parse parser) []check {
	type message = sipmsg.Message
	edited := func(name, rest string, edit, expect func(message) error) check {
		return check{name: name, run: func() error { return parse.edited(rest, edit, expect) }}
	}
	const body = "caf\xc3\xa9\r\n\r\n\x00 \r\n"
	return []check{
		edited("names match in any case", "x-LIST: a\r\nX-List: b\r\n"+noBody, nil, func(m message) error {
			return errors.Join(hasValues(m, "X-list", "a", "b"), hasValues(m, "CALL-id", "c1@example.net"), hasValues(m, "X-Absent"))
		}),
		edited("compact names match long ones", "k: 100rel\r\ny: token\r\nSubject: hello\r\n"+noBody, nil, func(m message) error {
			return errors.Join(hasValues(m, "Supported", "100rel"), hasValues(m, "Identity", "token"),
				hasValues(m, "s", "hello"), hasValues(m, "i", "c1@example.net"))
		}),
		edited("values are unfolded, trimmed and not split", "X-List:  a,\r\n b;q=\"c, d\" \r\n"+noBody, nil, func(m message) error {
			// A stack may keep the space that began the second line.
			return same("the lines", strings.Replace(strings.Join(m.Values("X-List"), "|"), ",  b", ", b", 1), `a, b;q="c, d"`)
		}),
		edited("the body keeps its bytes", fmt.Sprintf("Content-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s", len(body), body), nil,
			func(m message) error { return same("the body", string(m.Body()), body) }),
		edited("added lines go below and prepended ones above", "y: b\r\nIdentity: c\r\n"+noBody, func(m message) error {
			return errors.Join(m.AddHeader("y", " d "), m.PrependHeader("IDENTITY", "a"), m.PrependHeader("X-New", "e"))
		}, func(m message) error {
			return errors.Join(hasValues(m, "Identity", "a", "b", "c", "d"), hasValues(m, "X-New", "e"))
		}),
		edited("a header that the stack parses can be added", "Route: <sip:c.example.com;lr>\r\n"+noBody, func(m message) error {
			return m.PrependHeader("Route", "<sip:a.example.com;lr>, <sip:b.example.com;lr>")
		}, func(m message) error {
			return same("the routes", sipmsg.Items(m, "Route"), []string{"<sip:a.example.com;lr>", "<sip:b.example.com;lr>", "<sip:c.example.com;lr>"})
		}),
		edited("removal takes every line and spelling", "identity: a\r\nX-Kept: b\r\ny: c\r\nIdentity: d\r\nIdentity: e\r\n"+noBody, func(m message) error {
			m.RemoveHeader("IDENTITY")
			m.RemoveHeader("X-Absent")
			return nil
		}, func(m message) error {
			return errors.Join(hasValues(m, "Identity"), hasValues(m, "X-Kept", "b"))
		}),
		edited("an edit does not change values read before", "X-List: a\r\nX-List: b\r\n"+noBody, checkSnapshot, nil),
		edited("line breaks and NUL are refused", noBody, checkInjection, func(m message) error {
			return errors.Join(hasValues(m, "X-Note"), hasValues(m, "X-Injected"))
		}),
	}
}

func (parse parser) edited(rest string, edit, expect func(sipmsg.Message) error) error {
	m, write, err := parse(rest)
	if err == nil && edit != nil {
		err = edit(m)
	}
	if err != nil || expect == nil {
		return err
	}
	if err := expect(m); err != nil {
		return err
	}
	written, err := sipmsg.Parse(write())
	if err == nil {
		err = expect(written)
	}
	if err != nil {
		return fmt.Errorf("as the stack writes it: %w", err)
	}
	return nil
}

func checkSnapshot(m sipmsg.Message) error {
	before := m.Values("X-List")
	want := slices.Clone(before)
	err := m.PrependHeader("X-List", "first")
	m.RemoveHeader("X-List")
	return errors.Join(err, same("the values read before", before, want))
}

func checkInjection(m sipmsg.Message) error {
	var errs []error
	for _, h := range []sipmsg.Header{
		{Name: "X-Note", Value: "a\r\nX-Injected: b"},
		{Name: "X-Note", Value: "a\nX-Injected: b"},
		{Name: "X-Note", Value: "a\rb"},
		{Name: "X-Note", Value: "a\x00b"},
		{Name: "X-Injected: b\r\nX-Note", Value: "a"},
		{Name: "X-Note: b", Value: "a"},
		{Name: "", Value: "a"},
	} {
		for _, err := range []error{m.AddHeader(h.Name, h.Value), m.PrependHeader(h.Name, h.Value)} {
			if !errors.Is(err, sipmsg.ErrMalformed) {
				errs = append(errs, fmt.Errorf("adding %q: got %v, want sipmsg.ErrMalformed", h, err))
			}
		}
	}
	return errors.Join(errs...)
}

func (a Adapter) checkStatusLine() error {
	res, _, err := a.Response([]byte(rejected + noBody))
	if err != nil {
		return err
	}
	return errors.Join(same("the code", res.Code(), 603), same("the reason", res.Reason(), "Network Blocked"))
}
