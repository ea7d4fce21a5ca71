package captcha

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// maxFormats bounds the downloads that one test can cause by listing dead links.
const maxFormats = 3

// An offer is a test that the device can present, with the formats that it can, the best first.
type offer struct {
	test    Test
	formats []Media
}

// choose returns the tests to try, in order, and how many must be answered. It fails before a
// person is asked anything if that number is out of reach.
func (c *Client) choose(challenge Challenge) (offers []offer, needed int, err error) {
	var required, optional []offer
	for _, test := range challenge.Tests {
		switch o := (offer{test, c.formats(test)}); {
		case len(o.formats) == 0 && test.Required:
			return nil, 0, fmt.Errorf("%w: test %.64q is required, and has no format among %q", ErrUnsolvable, test.Kind, c.config.Accept)
		case test.Required:
			required = append(required, o)
		case len(o.formats) > 0:
			optional = append(optional, o)
		}
	}
	slices.SortStableFunc(optional, func(a, b offer) int { return c.compare(a.formats[0], b.formats[0]) })
	offers = append(required, optional...)

	// With no answer there would be no header, and the same challenge again.
	needed = max(1, challenge.MinTests, len(required))
	switch {
	case needed > len(offers):
		return nil, 0, fmt.Errorf("%w: it needs %d tests, and %d have a format among %q", ErrUnsolvable, needed, len(offers), c.config.Accept)
	case needed > c.config.MaxTests:
		return nil, 0, fmt.Errorf("captcha: challenge %w: it needs %d tests, and MaxTests is %d", ErrTooLarge, needed, c.config.MaxTests)
	}
	return offers[:min(len(offers), c.config.MaxTests)], needed, nil
}

func (c *Client) formats(test Test) []Media {
	formats := slices.DeleteFunc(slices.Clone(test.Media), func(m Media) bool { return c.rank(m) < 0 })
	slices.SortStableFunc(formats, c.compare)
	return formats[:min(len(formats), maxFormats)]
}

func (c *Client) compare(a, b Media) int {
	return cmp.Compare(c.rank(a), c.rank(b))
}

// rank returns the place in Accept of the first range that holds m's type, or -1.
func (c *Client) rank(m Media) int {
	mediaType := canonicalType(m.Type)
	major, _, _ := strings.Cut(mediaType, "/")
	return slices.IndexFunc(c.config.Accept, func(accepted string) bool {
		return accepted == mediaType || accepted == "*/*" || accepted == major+"/*"
	})
}

// canonicalType drops case, parameters and the "x-" that tells audio/x-wav from audio/wav.
func canonicalType(mediaType string) string {
	mediaType, _, _ = strings.Cut(mediaType, ";")
	return strings.Replace(strings.ToLower(strings.TrimSpace(mediaType)), "/x-", "/", 1)
}

func parseRanges(accept []string) ([]string, error) {
	if len(accept) == 0 {
		return []string{"*/*"}, nil
	}
	ranges := make([]string, len(accept))
	for i, text := range accept {
		ranges[i] = canonicalType(text)
		if major, minor, _ := strings.Cut(ranges[i], "/"); major == "" || minor == "" || strings.ContainsAny(ranges[i], ", ") {
			return nil, fmt.Errorf("captcha: ClientConfig.Accept has %q, which is not one type such as \"image/png\" or \"audio/*\"", text)
		}
	}
	return ranges, nil
}
