package captcha

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

var (
	// ErrNoChallenge means that a response is not a challenge.
	ErrNoChallenge = errors.New("captcha: the response is no challenge")

	// ErrUnauthorized means that [ClientConfig.Authorize] refused the challenger.
	ErrUnauthorized = errors.New("captcha: challenger not authorized")

	// ErrUnsolvable means that a required test, or too many of the others, could not be shown,
	// could not be fetched or were skipped.
	ErrUnsolvable = errors.New("captcha: challenge cannot be solved here")

	// ErrSkip is what a [Solver] returns to be given another test, if there is one.
	ErrSkip = errors.New("captcha: test skipped")
)

// A Solver puts a test to a person and returns what they enter. The media is one of the test's,
// with its Data filled in. All of it comes from a stranger: show the text as text.
//
// The context ends when the challenge expires, and [RoundFrom] says whether the last answer was wrong.
type Solver func(ctx context.Context, test Test, media Media) (answer string, err error)

// ClientConfig adjusts a [Client]. The zero value is safe.
type ClientConfig struct {
	// Authorize, if not nil, sees a response that has a challenge before anything is fetched or
	// shown, and refuses it by returning an error (the draft's Section 11.1.3). Without it,
	// anyone whom you call can have your user solve puzzles for them.
	Authorize func(ctx context.Context, res sipmsg.Response) error

	// Accept lists the media types that the device can show or play, the favourite first, such
	// as "image/png" or "audio/*". The default is every type, in the challenge's own order.
	Accept []string

	// Source gets documents and media. Nil means a [fetch.Client] that reaches only public
	// addresses.
	Source fetch.Source

	// MaxTests is how many tests of one challenge are tried. The default is 16.
	MaxTests int

	// MaxBytes limits each download. The default is 4 MiB.
	MaxBytes int

	// Parser limits the document.
	Parser Parser
}

// A Client is the caller's side: it turns a challenge into the headers that answer it. It is safe
// for concurrent use if its functions are.
type Client struct {
	solve  Solver
	config ClientConfig
}

// NewClient returns a client that puts tests to solve.
func NewClient(solve Solver, config ClientConfig) (*Client, error) {
	if solve == nil {
		return nil, errors.New("captcha: the Solver is nil")
	}
	if setting.IsTypedNil(config.Source) {
		return nil, fmt.Errorf("captcha: ClientConfig.Source is a nil %T", config.Source)
	}
	err := cmp.Or(
		setting.Default(&config.MaxTests, "captcha: ClientConfig.MaxTests", maxPuzzles),
		setting.Default(&config.MaxBytes, "captcha: ClientConfig.MaxBytes", 4<<20),
	)
	if err != nil {
		return nil, err
	}
	if config.Accept, err = parseRanges(config.Accept); err != nil {
		return nil, err
	}
	if config.Source == nil {
		if config.Source, err = fetch.New(fetch.Config{}); err != nil {
			return nil, prefixed(err)
		}
	}
	return &Client{solve: solve, config: config}, nil
}

// Answer solves the challenge in a 4xx response, and returns the headers to add when the request is
// sent again with the next CSeq. It puts to the solver every required test, and then others until
// there are enough. For any other response the error is [ErrNoChallenge].
func (c *Client) Answer(ctx context.Context, res sipmsg.Response) ([]sipmsg.Header, error) {
	ctx, cancel := withRound(ctx, res, time.Now())
	defer cancel()
	challenge, err := c.read(ctx, res)
	if err != nil {
		return nil, err
	}
	offers, needed, err := c.choose(challenge)
	if err != nil {
		return nil, err
	}
	var headers []sipmsg.Header
	for i, o := range offers {
		text, err := c.ask(ctx, o)
		if isMissed(err) && ctx.Err() == nil {
			if o.test.Required || len(headers)+len(offers[i+1:]) < needed {
				return nil, fmt.Errorf("%w: test %.64q: %w", ErrUnsolvable, o.test.Kind, err)
			}
			continue
		} else if err != nil {
			return nil, fmt.Errorf("captcha: test %.64q: %w", o.test.Kind, err)
		}
		header, err := Answer{ID: challenge.ID, Text: strings.TrimSpace(text), Kind: o.test.Kind}.Header()
		if err != nil {
			return nil, err
		}
		if headers = append(headers, header); len(headers) == needed {
			break
		}
	}
	return headers, nil
}

// read returns the response's challenge, from its body or from its link.
func (c *Client) read(ctx context.Context, res sipmsg.Response) (Challenge, error) {
	if res.Code()/100 != 4 {
		return Challenge{}, ErrNoChallenge
	}
	challenge, inBody, err := c.config.Parser.FindChallenge(res)
	if err != nil {
		return Challenge{}, err
	}
	link, linked := FindLink(res)
	if !inBody && !linked {
		return Challenge{}, ErrNoChallenge
	}
	if c.config.Authorize != nil {
		if err := c.config.Authorize(ctx, res); err != nil {
			return Challenge{}, fmt.Errorf("%w: %w", ErrUnauthorized, err)
		}
	}
	if inBody {
		return challenge, nil
	}
	doc, err := c.config.Source.Get(ctx, link, c.config.MaxBytes)
	if err != nil {
		return Challenge{}, fmt.Errorf("captcha: fetching the challenge: %w", err)
	}
	return c.config.Parser.ParseChallenge(doc.Body)
}

// errNotFetched marks a download's failure, after which another test may still do.
var errNotFetched = errors.New("not fetched")

func isMissed(err error) bool {
	return errors.Is(err, ErrSkip) || errors.Is(err, errNotFetched)
}

// ask fetches the best format that can be had, and puts it to the solver.
func (c *Client) ask(ctx context.Context, o offer) (string, error) {
	var failures []error
	for _, media := range o.formats {
		if media.URI != "" {
			doc, err := c.config.Source.Get(ctx, media.URI, c.config.MaxBytes)
			if err != nil {
				failures = append(failures, err)
				continue
			}
			media.Data = doc.Body
		}
		return c.solve(ctx, o.test, media)
	}
	return "", fmt.Errorf("%w: %w", errNotFetched, errors.Join(failures...))
}
