package consent

import (
	"cmp"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// The option tags that a request with a [RecipientList] has in its Require header.
const (
	OptionMessageList = "recipient-list-message" // RFC 5365
	OptionInviteList  = "recipient-list-invite"  // RFC 5366
)

const (
	listDisposition    = "recipient-list"
	historyDisposition = "recipient-list-history"
)

// A RecipientList is the body of a MESSAGE or an INVITE that names its own recipients
// (RFC 5365 and 5366).
type RecipientList struct {
	Entries []Entry
	Parts   []sipmsg.Part // the rest of the body: the text, or the session description
}

// FindRecipientList reads the parts of a request's body whose disposition is recipient-list. They
// count as one flat list, in which nobody stands twice (RFC 5363, Section 4.1).
//
// A list that is empty, is in another format or refers to entries kept elsewhere is malformed:
// to skip what cannot be read would leave recipients out without telling the sender.
func FindRecipientList(m sipmsg.Message) (list RecipientList, found bool, err error) {
	return Parser{}.FindRecipientList(m)
}

// FindRecipientList is the function [FindRecipientList] with p's limits.
func (p Parser) FindRecipientList(m sipmsg.Message) (list RecipientList, found bool, err error) {
	parts, err := p.Message.Parts(m)
	if err != nil {
		return RecipientList{}, false, within("body", err)
	}
	for _, part := range parts {
		if !hasDisposition(part, listDisposition) {
			list.Parts = append(list.Parts, part)
			continue
		}
		entries, err := p.recipients(part)
		if err != nil {
			return RecipientList{}, false, err
		}
		list.Entries, found = append(list.Entries, entries...), true
	}
	if !found {
		return RecipientList{}, false, nil
	}
	if len(list.Entries) == 0 {
		return RecipientList{}, false, malformed("recipient list", "it names nobody")
	}
	list.Entries = distinct(list.Entries)
	return list, true, nil
}

func hasDisposition(part sipmsg.Part, want string) bool {
	kind, _, _ := strings.Cut(part.Value("Content-Disposition"), ";")
	return strings.EqualFold(strings.TrimSpace(kind), want)
}

func (p Parser) recipients(part sipmsg.Part) ([]Entry, error) {
	if part.MediaType() != ListsType {
		return nil, malformed("recipient list", "its type is %.64q, not %s", part.MediaType(), ListsType)
	}
	lists, err := p.ParseResourceLists(part.Body)
	if err != nil {
		return nil, err
	}
	references := 0
	walk(lists.Lists, func(l List) { references += len(l.EntryRefs) + len(l.Externals) })
	if references > 0 {
		return nil, malformed("recipient list", "<entry-ref> and <external> are not followed")
	}
	return lists.Entries(), nil
}

// distinct keeps the first entry of each party, with the most visible of its roles. One wish to
// stay unnamed is enough.
func distinct(entries []Entry) []Entry {
	var kept []Entry
	at := make(map[sipmsg.Identity]int)
	for _, e := range entries {
		id := e.URI.Identity()
		i, seen := at[id]
		if !seen {
			at[id], kept = len(kept), append(kept, e)
			continue
		}
		if e.Role == To || e.Role == CC && kept[i].Role != To {
			kept[i].Role = e.Role
		}
		kept[i].Anonymize = kept[i].Anonymize || e.Anonymize
	}
	return kept
}

// Request returns the MESSAGE or INVITE that asks a list service to reach the recipients.
func (l RecipientList) Request(method string, from, service sipmsg.URI) (sipmsg.Outgoing, error) {
	option := map[string]string{"MESSAGE": OptionMessageList, "INVITE": OptionInviteList}[method]
	if option == "" || len(l.Entries) == 0 {
		return sipmsg.Outgoing{}, malformed("recipient list", "it needs a MESSAGE or an INVITE, and at least one entry")
	}
	list, err := listPart(distinct(l.Entries), listDisposition)
	if err != nil {
		return sipmsg.Outgoing{}, err
	}
	req, err := request(method, from, service)
	if err != nil {
		return sipmsg.Outgoing{}, err
	}
	req.Headers = append(req.Headers, sipmsg.Header{Name: "Require", Value: option})
	return withBody(req, append(l.content(), list)...)
}

// Forward returns the body that each recipient gets, and the headers that describe it (RFC 5365,
// Section 7.3): the other parts, and a list of the To and CC recipients if there are any.
func (l RecipientList) Forward() (headers []sipmsg.Header, body []byte, err error) {
	parts := l.content()
	if visible := l.history(); len(visible) > 0 {
		history, err := listPart(visible, historyDisposition+";handling=optional")
		if err != nil {
			return nil, nil, err
		}
		parts = append(parts, history)
	}
	whole, err := withBody(sipmsg.Outgoing{}, parts...)
	return whole.Headers, whole.Body, err
}

// content returns the parts with only the headers that describe them. A lone part's headers become
// the request's, where a sender must not be able to plant others, and any transfer encoding has
// been undone. A history that the sender made up goes too.
func (l RecipientList) content() []sipmsg.Part {
	var parts []sipmsg.Part
	for _, part := range l.Parts {
		if hasDisposition(part, historyDisposition) {
			continue
		}
		clean := newPart(cmp.Or(part.Value("Content-Type"), "text/plain"), part.Body)
		for _, name := range [...]string{"Content-Disposition", "Content-Encoding", "Content-ID", "Content-Language"} {
			if value := part.Value(name); value != "" {
				clean.Headers = append(clean.Headers, sipmsg.Header{Name: name, Value: value})
			}
		}
		parts = append(parts, clean)
	}
	return parts
}

// history lists those whom the recipients may know of. The unnamed ones of a role share one entry.
func (l RecipientList) history() []Entry {
	anonymous := sipmsg.MustParseIdentity("sip:anonymous@anonymous.invalid").URI()
	var visible []Entry
	for _, role := range [...]Role{To, CC} {
		unnamed := 0
		for _, e := range l.Entries {
			if e.Role == role && e.Anonymize {
				unnamed++
			} else if e.Role == role {
				visible = append(visible, Entry{URI: e.URI, DisplayName: e.DisplayName, Role: role})
			}
		}
		if unnamed > 0 {
			visible = append(visible, Entry{URI: anonymous, Role: role, Count: unnamed})
		}
	}
	return visible
}

func listPart(entries []Entry, disposition string) (sipmsg.Part, error) {
	data, err := ResourceLists{Lists: []List{{Entries: entries}}}.Marshal()
	if err != nil {
		return sipmsg.Part{}, err
	}
	return newPart(ListsType, data, sipmsg.Header{Name: "Content-Disposition", Value: disposition}), nil
}
