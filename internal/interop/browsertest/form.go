package browsertest

import (
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// Type types into the field that a CSS selector names.
func (b *Browser) Type(selector, text string) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.ctx, chromedp.SendKeys(chromedp.CSS(selector), text)))
}

// Tick clicks a check box or a radio button, which loads no page.
func (b *Browser) Tick(selector string) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.ctx, chromedp.Click(chromedp.CSS(selector))))
}

// SetWide changes between a desktop's window and the phone's screen that [Browser.Faults] expects.
func (b *Browser) SetWide(wide bool) {
	b.t.Helper()
	screen := chromedp.EmulateViewport(Width, Height, chromedp.EmulateMobile)
	if wide {
		screen = chromedp.EmulateViewport(1080, 600)
	}
	require.NoError(b.t, chromedp.Do(b.ctx, screen))
}
