package relay

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// maxDialogBytes bounds the headers that a subscription keeps.
const maxDialogBytes = 8 << 10

// A dialog is what a notifier keeps of a SUBSCRIBE (RFC 3261, Section 12.1.1). It shares no memory
// with the request.
type dialog struct {
	id            dialogID
	local, remote string // the From and To of a NOTIFY
	event         string // as the subscriber spelt it
	contact       string
	secure        bool // the contact is a SIPS URI
	routes        []string
	remoteSeq     uint64
}

type dialogID struct {
	callID, localTag, remoteTag, eventID string
}

func readDialog(req sipmsg.Request) (dialog, error) {
	from, err := sipmsg.From(req)
	if err != nil {
		return dialog{}, err
	}
	to, err := sipmsg.To(req)
	if err != nil {
		return dialog{}, err
	}
	contacts, err := sipmsg.Addresses(req, "Contact")
	if err != nil {
		return dialog{}, err
	}
	size := 0
	keep := func(s string) string {
		size += len(s)
		return strings.Clone(s)
	}
	joined := func(name string) string { return strings.Join(req.Values(name), ",") }
	d := dialog{local: keep(to.String()), remote: keep(from.String()), event: keep(joined("Event"))}
	_, eventParams, eventErr := sipmsg.CutParams(d.event)
	d.id = dialogID{keep(joined("Call-ID")), keep(param(to.Params, "tag")), keep(param(from.Params, "tag")), param(eventParams, "id")}
	for _, route := range sipmsg.Items(req, "Record-Route") {
		d.routes = append(d.routes, keep(route))
	}
	if len(contacts) == 1 && isSIP(contacts[0].URI) && contacts[0].URI.Headers() == "" {
		d.contact, d.secure = keep(contacts[0].URI.String()), contacts[0].URI.Scheme() == "sips"
	}
	seqErr := strconv.ErrSyntax
	if words := strings.Fields(joined("CSeq")); len(words) == 2 {
		d.remoteSeq, seqErr = strconv.ParseUint(words[0], 10, 32)
	}
	switch {
	case size > maxDialogBytes:
		return dialog{}, fmt.Errorf("relay: SUBSCRIBE is %w: its dialog takes more than %d bytes", sipmsg.ErrTooLarge, maxDialogBytes)
	case d.id.callID == "", seqErr != nil, eventErr != nil, len(req.Values("Event")) != 1, d.contact == "" && d.id.localTag == "":
		return dialog{}, fmt.Errorf("relay: %w SUBSCRIBE: want one each of Call-ID, CSeq, Event and a SIP Contact", sipmsg.ErrMalformed)
	}
	return d, nil
}

func param(params sipmsg.Params, name string) string {
	value, _ := params.Get(name)
	return value
}

// notify returns a NOTIFY in the dialog, without a body.
func (d *dialog) notify(seq uint64, left time.Duration) sipmsg.Outgoing {
	state := "terminated;reason=timeout"
	if left > 0 {
		state = "active;expires=" + seconds(left)
	}
	req := sipmsg.Outgoing{Method: "NOTIFY", URI: d.contact, Headers: []sipmsg.Header{
		{Name: "From", Value: d.local},
		{Name: "To", Value: d.remote},
		{Name: "Call-ID", Value: d.id.callID},
		{Name: "CSeq", Value: strconv.FormatUint(seq, 10) + " NOTIFY"},
		{Name: "Event", Value: d.event},
		{Name: "Subscription-State", Value: state},
	}}
	for _, route := range d.routes {
		req.Headers = append(req.Headers, sipmsg.Header{Name: "Route", Value: route})
	}
	return req
}
