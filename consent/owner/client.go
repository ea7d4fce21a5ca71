package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// Config holds a [Client]'s options.
type Config struct {
	_ [0]func() // not comparable, so that it can grow

	// Credentials log in by HTTP Basic. For another scheme, leave them out and give HTTP a transport.
	Credentials sipmsg.Credentials `json:",omitzero"`

	// Document is the name of the owner's document that holds the lists. Default "index".
	Document string

	// HTTP makes the requests. The default gives each 30 seconds. Redirects are never followed.
	HTTP *http.Client
}

// A Client edits one owner's lists (RFC 4825 and 4826). It keeps no copy of them, so other clients
// may edit them too, and is safe for concurrent use.
type Client struct {
	document    string // its URL
	http        http.Client
	credentials sipmsg.Credentials
}

// NewClient returns a client for the XCAP root at an HTTPS URL, such as https://example.com/xcap-root.
func NewClient(root string, owner sipmsg.Identity, config Config) (*Client, error) {
	u, err := url.Parse(root)
	if err != nil || u.Scheme != "https" || u.Host == "" || u.User != nil || strings.ContainsAny(root, "?#") {
		return nil, errors.New("owner: the XCAP root is not an HTTPS URL with only a host and a path")
	}
	if owner.IsZero() {
		return nil, errors.New("owner: the owner is missing")
	}
	c := &Client{
		document: strings.TrimRight(u.String(), "/") + "/resource-lists/users/" + url.PathEscape(owner.URI().String()) +
			"/" + url.PathEscape(cmp.Or(config.Document, "index")),
		http: *cmp.Or(config.HTTP, &http.Client{Timeout: 30 * time.Second}), credentials: config.Credentials,
	}
	// net/http would turn a redirected PUT or DELETE into a GET, which seems to succeed.
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c, nil
}

// Add puts members on the list of that name, and makes the list if there is none. Each costs a
// request (RFC 5360, Section 5.1.1), and the first that fails ends it. Adding a member again has the
// relay ask again if its last request failed.
//
// The error wraps [consent.ErrRefused] if the server declines, as it does at a limit.
func (c *Client) Add(ctx context.Context, list string, members ...sipmsg.URI) error {
	for _, member := range members {
		uri := attribute("uri", member.String())
		put := func() (reply, error) {
			return c.do(ctx, http.MethodPut, node(list, "entry[@"+uri+"]"), "<entry "+uri+"/>", nil)
		}
		res, err := put()
		if err == nil && res.condition == "no-parent" {
			if err = c.makeList(ctx, list); err == nil {
				res, err = put()
			}
		}
		if err := cmp.Or(err, res.err()); err != nil {
			return fmt.Errorf("owner: adding %.64q: %w", member, err)
		}
	}
	return nil
}

// makeList puts an empty list, but never in the place of one that another client has just made.
func (c *Client) makeList(ctx context.Context, name string) error {
	return c.edit(ctx, name, func(list *consent.List, unchanged http.Header) (reply, error) {
		element := "<list " + attribute("name", name) + "/>"
		switch {
		case list != nil:
			return reply{status: http.StatusOK}, nil
		case unchanged.Get("If-None-Match") != "":
			return c.do(ctx, http.MethodPut, "", `<resource-lists xmlns="`+listsSpace+`">`+element+"</resource-lists>", unchanged)
		}
		return c.do(ctx, http.MethodPut, node(name), element, unchanged)
	})
}

// Remove takes a member off a list, however its entries are spelt and in whichever inner list they
// stand. It is no error if there is no such member.
func (c *Client) Remove(ctx context.Context, list string, member sipmsg.URI) error {
	for found := true; found; {
		if err := c.edit(ctx, list, func(l *consent.List, unchanged http.Header) (reply, error) {
			var steps []string
			if steps, found = locate(l, member.Identity()); !found {
				return reply{status: http.StatusOK}, nil
			}
			// A DELETE by position alone is refused unless the entry is the last (RFC 4825, Section 8.4).
			res, err := c.do(ctx, http.MethodGet, node(list, append(steps, "@uri")...), "", unchanged)
			if err != nil || res.status != http.StatusOK {
				return res, err
			}
			steps[len(steps)-1] += "[@uri=" + quoted(string(res.body)) + "]"
			return c.do(ctx, http.MethodDelete, node(list, steps...), "", unchanged)
		}); err != nil {
			return fmt.Errorf("owner: removing %.64q: %w", member, err)
		}
	}
	return nil
}

// locate returns the steps from a list to a member's first entry.
func locate(l *consent.List, member sipmsg.Identity) (steps []string, found bool) {
	if l == nil {
		return nil, false
	}
	if i := slices.IndexFunc(l.Entries, func(e consent.Entry) bool { return e.URI.Identity() == member }); i >= 0 {
		return []string{fmt.Sprintf("entry[%d]", i+1)}, true
	}
	for i := range l.Lists {
		if steps, found := locate(&l.Lists[i], member); found {
			return append([]string{fmt.Sprintf("list[%d]", i+1)}, steps...), true
		}
	}
	return nil, false
}

// Members returns the entries of a list and of those inside it, or none if there is no such list.
// XCAP does not say who has agreed: a [Watcher] does.
func (c *Client) Members(ctx context.Context, list string) ([]consent.Entry, error) {
	l, _, err := c.read(ctx, list)
	if err != nil {
		return nil, fmt.Errorf("owner: reading the list: %w", err)
	}
	if l == nil {
		return nil, nil
	}
	return consent.ResourceLists{Lists: []consent.List{*l}}.Entries(), nil
}
