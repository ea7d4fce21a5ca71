// Package page frames the few web pages that people see. A page has no script,
// loads nothing, fits a phone, and shows whatever it is given as text.
package page

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/http"
)

var (
	//go:embed frame.html
	frame string
	//go:embed style.css
	style string

	// public frames the pages that callers and recipients see.
	public = NewFrame(frame, style)
)

// A Frame is what some pages share: the HTML around their content, and a style sheet.
type Frame struct {
	html, style, policy string
}

// NewFrame returns a frame. Its html gets .Title, .Style and .Data, and calls the template "content".
func NewFrame(html, style string) *Frame {
	// The policy admits the one style sheet by its hash, and forms that post back.
	sum := sha256.Sum256([]byte(style))
	return &Frame{html, style, "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) +
		"'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"}
}

// A Template is one kind of page. It is safe for concurrent use.
type Template struct {
	html  *template.Template
	frame *Frame
}

// New is [Frame.New] with the frame of the pages that strangers see.
func New(content string) *Template {
	return public.New(content)
}

// New puts content, in the syntax of html/template, below the frame's heading.
// Content is a constant of the program, so New panics if it does not parse.
func (f *Frame) New(content string) *Template {
	html := template.Must(template.New("frame").Parse(f.html))
	template.Must(html.New("content").Parse(content))
	return &Template{html, f}
}

// Render returns the whole page. The title is also its heading.
func (t *Template) Render(title string, data any) ([]byte, error) {
	var page bytes.Buffer
	err := t.html.Execute(&page, struct {
		Title string
		Style template.CSS
		Data  any
	}{title, template.CSS(t.frame.style), data})
	if err != nil {
		return nil, fmt.Errorf("page: %w", err)
	}
	return page.Bytes(), nil
}

// Write sends the page, or a 500 and no part of it if it cannot be rendered.
func (t *Template) Write(w http.ResponseWriter, status int, title string, data any) {
	page, err := t.Render(title, data)
	if err != nil {
		http.Error(w, "This page cannot be shown.", http.StatusInternalServerError)
		return
	}
	t.frame.setHeaders(w.Header())
	w.WriteHeader(status)
	_, _ = w.Write(page) // A failure means that the visitor has left.
}

// SetHeaders sets what goes with a rendered page. A page's URL is often a
// secret, so it is kept from caches, search engines and the sites it links to.
func SetHeaders(h http.Header) {
	public.setHeaders(h)
}

func (f *Frame) setHeaders(h http.Header) {
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", f.policy)
	h.Set("Cache-Control", "no-store")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Robots-Tag", "noindex")
}
