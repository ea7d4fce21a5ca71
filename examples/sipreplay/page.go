package main

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"math"
	"os"

	"github.com/sipguard/sipguard/screening/analytics"
)

//go:embed page.html
var pageHTML string

// A band is the calls whose scores lie together.
type band struct {
	count
	From, To int
	Height   int   // of its bar, in percent
	Above    count // the calls from this band up
}

type page struct {
	*summary
	Thresholds analytics.Thresholds
	Bands      []band
}

func writePage(path string, s *summary, thresholds analytics.Thresholds) error {
	tmpl, err := template.New("page").Funcs(template.FuncMap{"percent": percent}).Parse(pageHTML)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := tmpl.Execute(&html, page{s, thresholds, bands(s)}); err != nil {
		return err
	}
	if err := os.WriteFile(path, html.Bytes(), 0o600); err != nil { // it names callers
		return fmt.Errorf("-html: %w", err)
	}
	return nil
}

func bands(s *summary) []band {
	const width = 5
	bands := make([]band, 100/width)
	var above count
	tallest := 1
	for score := 100; score >= 0; score-- {
		b := &bands[min(score/width, len(bands)-1)]
		b.merge(s.Scores[score])
		above.merge(s.Scores[score])
		b.From, b.To, b.Above, tallest = score, max(b.To, score), above, max(tallest, b.Calls)
	}
	// Most calls score nothing, and would dwarf the rest on a linear scale.
	for i := range bands {
		bands[i].Height = int(math.Ceil(100 * math.Sqrt(float64(bands[i].Calls)/float64(tallest))))
	}
	return bands
}

func (c *count) merge(other count) {
	c.Calls, c.Reported, c.Brief, c.Talks = c.Calls+other.Calls, c.Reported+other.Reported, c.Brief+other.Brief, c.Talks+other.Talks
}
