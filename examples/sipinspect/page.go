package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// A page is the plain output: sections of labelled rows. All text reaches it through visible.
type page struct {
	text strings.Builder
}

func (p *page) section(title string) {
	if p.text.Len() > 0 {
		p.text.WriteByte('\n')
	}
	p.text.WriteString(visible(title) + "\n")
}

// row writes a line for each value that is not empty.
func (p *page) row(label string, values ...string) {
	for _, value := range values {
		if value != "" {
			fmt.Fprintf(&p.text, "  %-13s %s\n", visible(label), visible(value))
		}
	}
}

// visible spells out whatever could move the cursor, start a line or reorder text, so that a
// stranger can neither drive the terminal nor forge a row.
func visible(s string) string {
	var b strings.Builder
	for s != "" {
		c, size := utf8.DecodeRuneInString(s)
		if unicode.IsPrint(c) && (c != utf8.RuneError || size > 1) {
			b.WriteRune(c)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(s[:size]), `"`))
		}
		s = s[size:]
	}
	return b.String()
}

// remarked puts a remark in brackets after a value, if there are both.
func remarked(value, remark string) string {
	if value == "" || remark == "" {
		return value
	}
	return value + " (" + remark + ")"
}

func stamp(t time.Time) string {
	return t.UTC().Format(time.RFC3339)
}
