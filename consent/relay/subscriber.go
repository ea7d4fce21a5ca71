package relay

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

func isPendingAdditions(req sipmsg.Request) bool {
	return slices.ContainsFunc(req.Values("Event"), consent.IsEventPackage)
}

// subscribe starts, refreshes or ends a subscription (RFC 5362, Section 5; RFC 6665, Section 4.2.1).
func (r *Relay) subscribe(ctx context.Context, req sipmsg.Request, target sipmsg.Identity) (sipmsg.Verdict, error) {
	d, err := readDialog(req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	duration, err := expiry(req, sipmsg.Params{}, defaultExpiry)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	if !acceptsLists(req) {
		return respond(406, "Not Acceptable", "not acceptable", sipmsg.Header{Name: "Accept", Value: consent.ListsType}), nil
	}
	ids, err := r.authenticate(ctx, req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	end := r.now().Add(duration)
	if d.id.localTag != "" {
		if refusal, ok := r.subscriptions.refresh(d, ids, r.now(), end); !ok {
			return refusal, nil
		}
	} else {
		d.id.localTag = rand.Text()
		d.local += ";tag=" + d.id.localTag
		s := &subscription{dialog: d, target: target.Clone(), subscriber: ids[0].Clone(), end: end, owed: true}
		if _, err := r.visible(ctx, s.target, ids, true); err != nil {
			return sipmsg.Verdict{}, err
		}
		for _, id := range ids {
			s.identities = append(s.identities, id.Clone())
		}
		if !r.subscriptions.add(s, r.config.MaxSubscriptions) {
			return unavailable("too many subscriptions"), nil
		}
	}
	r.nudge()
	v := respond(200, "OK", "subscribed", r.contactHeader(&d), sipmsg.Header{Name: "Expires", Value: seconds(duration)})
	v.Reply.ToTag = d.id.localTag
	return v, nil
}

// contactHeader keeps a subscriber with a SIPS contact from refreshing in the clear (RFC 3261,
// Section 12.1.1).
func (r *Relay) contactHeader(d *dialog) sipmsg.Header {
	contact := r.contact.String()
	if d.secure && r.contact.Scheme() != "sips" {
		contact = "sips:" + r.domain
	}
	return sipmsg.Header{Name: "Contact", Value: "<" + contact + ">"}
}

// visible returns the permissions that a subscriber may see (RFC 5362, Section 5.1.5). It is asked
// for each notification, since a list can pass to another owner. To be admitted, a subscriber must
// be in charge of the target or have a recipient on it.
func (r *Relay) visible(ctx context.Context, target sipmsg.Identity, ids []sipmsg.Identity, admitting bool) ([]Permission, error) {
	all, err := r.listed(ctx, target)
	if err != nil {
		return nil, err
	}
	manager, err := r.manager(ctx, ids, target)
	if err != nil {
		return nil, err
	}
	if manager.IsZero() {
		all = slices.DeleteFunc(all, func(p Permission) bool { return !among(r.config.Trust, ids, p.Owner) })
		if admitting && len(all) == 0 {
			return nil, errForbidden
		}
	}
	return all, nil
}

func acceptsLists(req sipmsg.Request) bool {
	return len(req.Values("Accept")) == 0 || slices.ContainsFunc(sipmsg.Items(req, "Accept"), func(item string) bool {
		mediaType, _, _ := strings.Cut(strings.ToLower(item), ";")
		return slices.Contains([]string{consent.ListsType, "application/*", "*/*"}, strings.TrimSpace(mediaType))
	})
}
