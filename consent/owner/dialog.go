package owner

import (
	"crypto/rand"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/adapter/digestauth"
	"github.com/sipguard/sipguard/sipmsg"
)

// A dialog is one subscription. The first NOTIFY, which may overtake the 200, gives it its other end
// (RFC 6665, Section 4.4.1). The watcher's lock guards it.
type dialog struct {
	callID, localTag, remoteTag string
	target                      string
	routes                      []string
	localSeq, remoteSeq         uint64
	informed                    bool // a NOTIFY has brought the full state

	// news has the latest Subscription-State that Run has not seen.
	news chan string
}

func newDialog(list sipmsg.URI) *dialog {
	return &dialog{callID: rand.Text(), localTag: rand.Text(), target: list.String(), news: make(chan string, 1)}
}

func tagOf(a sipmsg.Address, _ error) string {
	tag, _ := a.Params.Get("tag") // An address that cannot be read has none.
	return tag
}

// owns reports false also for a second notifier that a fork has reached (RFC 5362, Section 5.1.8).
func (d *dialog) owns(notify sipmsg.Request) bool {
	callID, _ := sipmsg.Single(notify, "Call-ID")
	return callID == d.callID && tagOf(sipmsg.To(notify)) == d.localTag && (d.remoteTag == "" || tagOf(sipmsg.From(notify)) == d.remoteTag)
}

// advance takes what a NOTIFY says of the dialog, unless a later one has come before it.
func (d *dialog) advance(notify sipmsg.Request) bool {
	seq, _ := digestauth.Sequence(notify)
	if seq < d.remoteSeq {
		return false
	}
	if d.remoteSeq = seq; d.remoteTag == "" {
		d.remoteTag = strings.Clone(tagOf(sipmsg.From(notify)))
		for _, route := range sipmsg.Items(notify, "Record-Route") {
			d.routes = append(d.routes, strings.Clone(route))
		}
	}
	if contacts, _ := sipmsg.Addresses(notify, "Contact"); len(contacts) == 1 {
		d.target = strings.Clone(contacts[0].URI.String())
	}
	select {
	case <-d.news:
	default:
	}
	state, _ := sipmsg.Single(notify, "Subscription-State")
	d.news <- strings.Clone(state)
	return true
}

func (d *dialog) subscribe(owner, list sipmsg.URI, expires time.Duration) sipmsg.Outgoing {
	to := sipmsg.Address{URI: list}.String()
	if d.remoteTag != "" {
		to += ";tag=" + d.remoteTag
	}
	d.localSeq++
	out := sipmsg.Outgoing{Method: "SUBSCRIBE", URI: d.target, Headers: []sipmsg.Header{
		{Name: "From", Value: sipmsg.Address{URI: owner}.String() + ";tag=" + d.localTag},
		{Name: "To", Value: to},
		{Name: "Call-ID", Value: d.callID},
		{Name: "CSeq", Value: strconv.FormatUint(d.localSeq, 10) + " SUBSCRIBE"},
		{Name: "Event", Value: consent.EventPackage},
		{Name: "Accept", Value: consent.ListsType},
		{Name: "Expires", Value: strconv.Itoa(int(expires / time.Second))},
	}}
	for _, route := range d.routes {
		out.Headers = append(out.Headers, sipmsg.Header{Name: "Route", Value: route})
	}
	return out
}
