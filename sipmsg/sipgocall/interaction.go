package sipgocall

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/dtmf"
)

// beside returns a new dialog with the caller, in which its NOTIFYs reach the call. RFC 5629,
// Section 8.1.2, wants one for each part of a user interface.
func (c *call) beside() *dialog {
	c.lock.Lock()
	d := &dialog{
		link: c.link, agent: c.agent, owner: c, callID: rand.Text(), tag: newTag(), routes: c.routes,
		target: c.target, nextHop: c.nextHop, listener: c.listener,
		from: sip.FromHeader{DisplayName: "Call screening", Address: c.from.Address}, to: sip.ToHeader{Address: c.target},
	}
	c.lock.Unlock()
	d.from.Params.Add("tag", d.tag)
	c.agent.register(d)
	context.AfterFunc(c.ended, func() { c.agent.forget(d) })
	return d
}

// open builds a request that starts something with the caller, in the call's dialog or one beside it.
func (c *call) open(d *dialog, method sip.RequestMethod, body []byte, headers ...sipmsg.Header) *sip.Request {
	if headers = append(headers, header("Contact", c.contact)); d != c.dialog {
		headers = append(headers, c.agent.config.SideHeaders...)
	}
	return d.newRequest(method, body, headers...)
}

// subscribeToKeys asks a caller who offers KPML for each key (RFC 4730). A phone with no GRUU is
// asked inside the call's own dialog, which is also what the PBXs that use KPML expect.
func (c *call) subscribeToKeys() {
	if !hasItem(c.request, "Allow-Events", "kpml") {
		return
	}
	d, event := c.dialog, fmt.Sprintf("kpml;call-id=%s;remote-tag=%s;local-tag=%s", sipmsg.Quote(c.callID), c.tag, c.peerTag)
	if hasItem(c.request, "Supported", "gruu") {
		d = c.beside()
	}
	req := c.open(d, sip.SUBSCRIBE, []byte(dtmf.KPMLRequest), header("Event", event),
		header("Expires", strconv.Itoa(int(c.agent.config.MaxDuration/time.Second)+1)),
		header("Accept", "application/kpml-response+xml"), header("Content-Type", "application/kpml-request+xml"))
	c.agent.background(func(ctx context.Context) {
		_, err := d.send(ctx, req) // after a refusal, keys may still come in the other ways
		c.agent.report(ctx, req, err)
	})
}

func (c *call) ShowsPages() bool {
	contacts, _ := sipmsg.Addresses(c.request, "Contact") // one that cannot be read declares nothing
	if len(contacts) == 0 || !hasItem(c.request, "Allow", "REFER") || !hasItem(c.request, "Supported", "tdialog") {
		return false
	}
	schemes, _ := contacts[0].Params.Get("schemes")
	return slices.ContainsFunc(strings.Split(strings.ToLower(schemes), ","), func(scheme string) bool {
		scheme = strings.Trim(scheme, `" `)
		return scheme == "http" || scheme == "https"
	})
}

func (c *call) ShowPage(ctx context.Context, url string) error {
	if uri, err := sipmsg.ParseURI(url); err != nil || uri.Scheme() != "https" {
		return fmt.Errorf("sipgocall: %w page %.64q: not an HTTPS URL", sipmsg.ErrMalformed, url)
	}
	if err := c.require(answered, "ShowPage"); err != nil {
		return err
	}
	// The tags are named as the phone sees them (RFC 4538, Section 3).
	d := c.beside()
	req := c.open(d, sip.REFER, nil, header("Refer-To", "<"+url+">"), header("Require", "tdialog"),
		header("Target-Dialog", c.callID+";local-tag="+c.peerTag+";remote-tag="+c.tag))
	return c.during(ctx, func(ctx context.Context) error { return d.refer(ctx, req) })
}
