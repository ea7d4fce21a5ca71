// Package browsertest opens pages in headless Chromium, as a phone with scripts turned off shows
// them. A test skips where no browser is installed, and fails instead under CI=true.
//
// SIPGUARD_TEST_BROWSER names the browser if it is not "chromium" on the PATH.
// SIPGUARD_TEST_SCREENSHOTS names a folder for the pictures of [Browser.Screenshot].
package browsertest

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// The screen of a small phone, in CSS pixels.
const (
	Width  = 320
	Height = 640
)

// A Browser is one tab. Each method fails the test if the browser does.
type Browser struct {
	t   testing.TB
	ctx context.Context
}

// New starts a browser that ends with the test. It reaches loopback only, and there it accepts
// any certificate.
func New(t testing.TB) *Browser {
	t.Helper()
	// chromedp itself turns the sandbox off for root, and for nobody else.
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, cmp.Or(os.Getenv("SIPGUARD_TEST_BROWSER"), "chromium"))),
		chromedp.DisableGPU,
		chromedp.IgnoreCertErrors,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
	)
	ctx, stopClock := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(stopClock)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stopBrowser)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)

	require.NoError(t, chromedp.Do(ctx, chromedp.EmulateViewport(Width, Height, chromedp.EmulateMobile)), "starting the browser")
	_, err := chromedp.Call(ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	require.NoError(t, err)
	return &Browser{t, ctx}
}

// Open loads a page and returns its HTTP status.
func (b *Browser) Open(url string) int {
	b.t.Helper()
	return b.load(chromedp.Navigate(url))
}

// Click clicks the link or button that a CSS selector names, and returns the HTTP status of the
// page that follows.
func (b *Browser) Click(selector string) int {
	b.t.Helper()
	return b.load(chromedp.Click(chromedp.CSS(selector)))
}

func (b *Browser) load(step chromedp.Action[chromedp.Void]) int {
	b.t.Helper()
	response, err := chromedp.RunResponse(b.ctx, step)
	require.NoError(b.t, err)
	return int(response.Status)
}

// SetDark says whether the visitor prefers a dark page.
func (b *Browser) SetDark(dark bool) {
	b.t.Helper()
	scheme := &emulation.MediaFeature{Name: "prefers-color-scheme", Value: "light"}
	if dark {
		scheme.Value = "dark"
	}
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{scheme}})
	require.NoError(b.t, err)
}

// Screenshot saves the whole page as name.png, if SIPGUARD_TEST_SCREENSHOTS names a folder.
func (b *Browser) Screenshot(name string) {
	b.t.Helper()
	dir := os.Getenv("SIPGUARD_TEST_SCREENSHOTS")
	if dir == "" {
		return
	}
	png, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	require.NoError(b.t, err)
	require.NoError(b.t, os.MkdirAll(dir, 0o755))
	require.NoError(b.t, os.WriteFile(filepath.Join(dir, name+".png"), png, 0o644))
}
