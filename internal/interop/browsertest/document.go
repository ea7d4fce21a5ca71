package browsertest

import (
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

//go:embed audit.js
var audit string

// Text returns the text that the page shows.
func (b *Browser) Text() string {
	b.t.Helper()
	return evaluate[string](b, "document.body.innerText")
}

// Texts returns the text of each element that a CSS selector matches.
func (b *Browser) Texts(selector string) []string {
	b.t.Helper()
	return evaluate[[]string](b, "[...document.querySelectorAll(%s)].map(e => e.innerText)", selector)
}

// Attributes returns the named attribute of each element that a CSS selector matches.
func (b *Browser) Attributes(selector, name string) []string {
	b.t.Helper()
	return evaluate[[]string](b, "[...document.querySelectorAll(%s)].map(e => e.getAttribute(%s) ?? '')", selector, name)
}

// Faults lists what makes the page hard to use: no language, title, single heading or main part,
// a style sheet that was refused, sideways scrolling, a control that has no name or is too small to
// tap, text with too little contrast, a script, or anything loaded from elsewhere.
func (b *Browser) Faults() []string {
	b.t.Helper()
	return evaluate[[]string](b, fmt.Sprintf("(%s)(%d)", audit, Width))
}

// evaluate runs an expression through the debugger, which works while the page's own scripts do
// not. Each %s in it becomes one of texts, as a string literal.
func evaluate[T any](b *Browser, expression string, texts ...string) T {
	b.t.Helper()
	if len(texts) > 0 {
		literals := make([]any, len(texts))
		for i, text := range texts {
			literal, err := json.Marshal(text)
			require.NoError(b.t, err)
			literals[i] = literal
		}
		expression = fmt.Sprintf(expression, literals...)
	}
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	require.NoError(b.t, err)
	return result
}
