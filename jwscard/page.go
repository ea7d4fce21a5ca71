package jwscard

import (
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/page"
)

//go:embed page.html
var pageContent string

var pageTemplate = page.New(pageContent)

// pageData is what the page shows. It holds nothing about a call but the reference that the
// visitor brought.
type pageData struct {
	Name      string
	Groups    []pageGroup
	Reference string
	Appeal    template.HTML
}

type pageGroup struct {
	Label    string
	Contacts []pageContact
}

type pageContact struct {
	Text string
	Href template.URL // "" for text that is not a link
}

func newPageData(card Card) pageData {
	labels := map[string]string{"url": "Website", "email": "Email", "tel": "Phone", "adr": "Post"}
	var data pageData
	for f := range card.fields {
		if f.name == "fn" {
			data.Name = f.text
			continue
		}
		i := slices.IndexFunc(data.Groups, func(g pageGroup) bool { return g.Label == labels[f.name] })
		if i < 0 {
			i, data.Groups = len(data.Groups), append(data.Groups, pageGroup{Label: labels[f.name]})
		}
		data.Groups[i].Contacts = append(data.Groups[i].Contacts, newPageContact(f))
	}
	return data
}

// newPageContact makes a link only of what has been checked, since the template trusts an Href.
func newPageContact(c contact) pageContact {
	switch _, global := globalNumber(c.text); {
	case c.name == "url" && isWebURL(c.text):
		return pageContact{c.text, template.URL(c.text)}
	case c.name == "email" && isEmail(c.text):
		return pageContact{c.text, template.URL("mailto:" + strings.ReplaceAll(url.QueryEscape(c.text), "%40", "@"))}
	case c.name == "tel" && global:
		return pageContact{strings.Replace(c.text, ";ext=", ", extension ", 1), template.URL("tel:" + c.text)}
	}
	return pageContact{Text: c.text}
}

// write shows whatever has the shape of a reference. So a guess looks like a hit, and a link whose
// key was retired still leads to its line in the log.
func (d pageData) write(w http.ResponseWriter, status int, name string) {
	if looksLikeReference(name) {
		d.Reference = name
	}
	pageTemplate.Write(w, status, "Your call was blocked", d)
}
