package sipgocall

import (
	"cmp"
	"errors"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
)

// cseqBlock is how many sequence numbers are set aside at a time, so that few requests cost a
// write. A peer must accept the gap that a restart leaves (RFC 3261, Section 12.2.2).
const cseqBlock = 64

// A savedDialog is what another process needs to go on with a dialog.
type savedDialog struct {
	CallID  string   `json:"call_id"`
	Tag     string   `json:"tag"`
	PeerTag string   `json:"peer_tag"`
	From    string   `json:"from"`
	To      string   `json:"to"`
	Target  string   `json:"target"`
	Routes  []string `json:"routes,omitempty"`
	CSeq    uint32   `json:"cseq"` // no request of ours has had a higher one
	Sent    []byte   `json:"sent"`

	Transport string         `json:"transport"`
	Local     netip.AddrPort `json:"local"`
	Public    netip.AddrPort `json:"public"`
	Contact   string         `json:"contact"`
	NextHop   string         `json:"next_hop"`
	Listener  string         `json:"listener,omitempty"`
	LogsIn    bool           `json:"logs_in,omitempty"` // with the bridge's credentials, which are not saved

	Expires   int  `json:"session_expires,omitempty"` // in seconds
	Refresher bool `json:"refresher,omitempty"`
	Updates   bool `json:"allows_update,omitempty"`
}

func (d *dialog) saved() savedDialog {
	d.lock.Lock()
	defer d.lock.Unlock()
	return savedDialog{
		CallID: d.callID, Tag: d.tag, PeerTag: d.peerTag, From: d.from.Address.String(), To: d.to.Address.String(),
		Target: d.target.String(), Routes: d.routes, CSeq: (d.cseq/cseqBlock + 2) * cseqBlock, Sent: d.sent,
		Transport: string(d.transport), Local: d.local, Public: d.public, Contact: d.contact, NextHop: d.nextHop, Listener: d.listener,
		LogsIn:  d.credentials.Username != "",
		Expires: int(d.watch.interval / time.Second), Refresher: d.watch.ours, Updates: d.watch.updates,
	}
}

func (s savedDialog) restore(v *conversation, turn chan struct{}) (*dialog, error) {
	if s.CallID == "" || s.Tag == "" || s.NextHop == "" || !s.Local.IsValid() || !s.Public.IsValid() {
		return nil, errors.New("a dialog lacks its names or its addresses")
	}
	d := &dialog{
		link:  link{transport: sipmsg.Transport(s.Transport), local: s.Local, public: s.Public, contact: s.Contact},
		agent: v.agent, owner: v, turn: turn, callID: s.CallID, tag: s.Tag, peerTag: s.PeerTag, routes: s.Routes,
		cseq: s.CSeq, sent: s.Sent, nextHop: s.NextHop, listener: s.Listener,
		watch: watch{interval: time.Duration(s.Expires) * time.Second, ours: s.Refresher, updates: s.Updates},
	}
	if err := cmp.Or(sip.ParseUri(s.From, &d.from.Address), sip.ParseUri(s.To, &d.to.Address), sip.ParseUri(s.Target, &d.target)); err != nil {
		return nil, err
	}
	if s.LogsIn {
		d.credentials = v.bridge.config.Credentials
	}
	if d.from.Params.Add("tag", s.Tag); s.PeerTag != "" {
		d.to.Params.Add("tag", s.PeerTag)
	}
	return d, nil
}
