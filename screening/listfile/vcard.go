package listfile

import (
	"errors"
	"regexp"
	"strings"

	"github.com/emersion/go-vcard"
)

var (
	cardStart = regexp.MustCompile(`(?i)^\s*BEGIN:VCARD\s`)
	telLine   = regexp.MustCompile(`(?i)^(?:[\w-]+\.)?TEL[;:]`)

	// Android writes vCard 2.1, whose parameters need no name: go-vcard would take the number in
	// "TEL;CELL:+12025550100" for the value of one.
	bareType = regexp.MustCompile(`^([^:"]*;)([\w-]+:)`)

	errNoTelephone = errors.New("starts a contact that has no telephone")
)

func isVCard(text string) bool {
	return cardStart.MatchString(text)
}

// readCards hands go-vcard one TEL at a time, since it keeps no line numbers and gives up a whole
// card that is cut off.
func (r *reader) readCards(text string) {
	lines, found := strings.Split(text, "\n"), false
	for i, line := range lines {
		if !telLine.MatchString(line) {
			continue
		}
		end := i + 1
		for end < len(lines) && (strings.HasPrefix(lines[end], " ") || strings.HasPrefix(lines[end], "\t")) {
			end++
		}
		property := bareType.ReplaceAllString(strings.Join(lines[i:end], "\n"), "${1}TYPE=$2")
		card, err := vcard.NewDecoder(strings.NewReader("BEGIN:VCARD\n" + property + "\nEND:VCARD\n")).Decode()
		if found = true; err != nil || card.Get(vcard.FieldTelephone) == nil {
			r.report(i+1, line, errNoEntry, true)
		} else {
			r.take(i+1, card.Value(vcard.FieldTelephone), true)
		}
	}
	if !found {
		r.report(1, "BEGIN:VCARD", errNoTelephone, true)
	}
}
