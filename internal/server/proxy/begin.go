package proxy

import (
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// maxForks is how many early dialogs one branch may begin.
const maxForks = 32

// beginDialog notes the dialog that res begins or confirms. A nil res stands for the one that a
// NOTIFY may begin before any response.
func (b *branch) beginDialog(res *sip.Response) {
	if b.dialog != nil || !startsDialog(b.req) {
		return
	}
	callID, callerTag, _ := identify(sipgomsg.Wrap(b.req, nil))
	d := &dialog{caller: b.back, callee: b.to, callerIP: sourceIP(&b.req.MessageData), call: b.req.IsInvite()}
	var calleeTag string
	if res != nil {
		if _, _, calleeTag = identify(sipgomsg.WrapResponse(res)); calleeTag == "" {
			return
		}
		d.calleeIP = sourceIP(&res.MessageData)
	}
	d.id = newDialogID(callID, callerTag, calleeTag)
	confirmed := res != nil && res.IsSuccess()

	b.begunMu.Lock()
	defer b.begunMu.Unlock()
	if b.begun == nil {
		b.begun = map[dialogID]bool{}
	}
	wasConfirmed, seen := b.begun[d.id]
	limit := maxForks
	if confirmed {
		limit *= 2 // early dialogs must not crowd out the answer
	}
	if wasConfirmed || !seen && len(b.begun) >= limit {
		return // a late copy of a 2xx must not bring its dialog back after the BYE
	}
	if b.dialogs.add(d) || seen {
		b.begun[d.id] = confirmed
	}
}

// forgetDialogs takes the branch's early dialogs out of the table, or with all every one.
func (b *branch) forgetDialogs(all bool) {
	b.begunMu.Lock()
	defer b.begunMu.Unlock()
	for id, confirmed := range b.begun {
		if all || !confirmed {
			b.dialogs.remove(id)
		}
		if !confirmed {
			delete(b.begun, id)
		}
	}
}
