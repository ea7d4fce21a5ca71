package jwscard

import (
	"crypto/rand"
	"strings"

	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
)

// A form is a reply that was built and checked once, with blanks for a call's reference in its
// first header.
type form struct {
	reply sipmsg.Reply
	parts []string // of that header's value, around the blanks
}

// fill returns the header's value, and the reference as a part of the same string. The first blank
// gets the link's end, and a notice's id only the reference, which is the last part of that.
func (f *form) fill(linkEnd []byte) (value, reference string) {
	extra := len(linkEnd) - referenceLen
	var text strings.Builder
	text.Grow(len(f.reply.Headers[0].Value) + extra)
	text.WriteString(f.parts[0])
	text.Write(linkEnd[:extra])
	for _, part := range f.parts[1:] {
		text.Write(linkEnd[extra:])
		text.WriteString(part)
	}
	value = text.String()
	return value, value[len(f.parts[0])+extra:][:referenceLen]
}

// replies returns what a caller gets whom the policy admits, and what any other gets.
func (b *Blocker) replies(card Card) (linked form, bare sipmsg.Reply, err error) {
	// A random blank cannot occur in the base URL or a contact.
	blank := strings.Repeat(rand.Text(), 3)[:referenceLen]
	name, id := blank, blank
	if b.config.FixedLink {
		name, id = fixedName, ""
	}

	if b.config.Notice == Notice603 {
		notice := noticeFor(card)
		notice.URL, notice.ID, notice.Location = b.base+name+pageSuffix, id, b.config.Location
		// A notice with no contact is malformed, so the alternative is no notice at all.
		bare = sipmsg.Reply{Code: 603, Reason: "Decline"}
		linked.reply, err = notice.Reply()
	} else if bare, err = RejectedReply(""); err == nil {
		linked.reply, err = RejectedReply(b.base + name)
	}
	if err != nil {
		return form{}, sipmsg.Reply{}, err
	}
	linked.parts = strings.Split(linked.reply.Headers[0].Value, blank)
	return linked, bare, nil
}

// noticeFor takes the first number and the first email address that a notice can carry. The
// others are on the page.
func noticeFor(card Card) (n blocked.Notice) {
	for f := range card.fields {
		switch {
		case f.name == "tel" && n.Tel == "" && blocked.Notice{Tel: f.text}.Validate() == nil:
			n.Tel = f.text
		case f.name == "email" && n.Email == "" && blocked.Notice{Email: f.text}.Validate() == nil:
			n.Email = f.text
		}
	}
	return n
}
