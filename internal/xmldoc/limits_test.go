package xmldoc_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

func nested(depth int) string { return strings.Repeat("<a>", depth) + strings.Repeat("</a>", depth) }
func padded(size int) string  { return "<a/>" + strings.Repeat(" ", size-len("<a/>")) }

func flat(elements int) string   { return "<a>" + strings.Repeat("<a/>", elements-1) + "</a>" }
func commented(parts int) string { return "<a b=''>" + strings.Repeat("<!---->", parts-1) + "</a>" }

func TestLimitOfElementsGrowsWithThatOfBytes(t *testing.T) {
	for _, maxBytes := range []int{8 << 20, math.MaxInt} {
		_, err := xmldoc.Parse([]byte(flat(200_001)), xmldoc.Limits{MaxBytes: maxBytes})
		assert.NoError(t, err)
	}
}

func TestLimitsAreExact(t *testing.T) {
	for _, c := range []struct {
		limits xmldoc.Limits
		build  func(int) string
		most   int
	}{
		{xmldoc.Limits{}, nested, 32},
		{xmldoc.Limits{MaxDepth: 1000}, nested, 1000},
		{xmldoc.Limits{}, padded, 4 << 20},
		{xmldoc.Limits{}, flat, 200_000},
		{xmldoc.Limits{}, commented, 300_000},
		{xmldoc.Limits{MaxBytes: 100}, padded, 100},
	} {
		_, err := xmldoc.Parse([]byte(c.build(c.most)), c.limits)
		assert.NoError(t, err)
		_, err = xmldoc.Parse([]byte(c.build(c.most+1)), c.limits)
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
		assert.ErrorContains(t, err, fmt.Sprint(c.most))
	}
}

// A crowd is a document of as many tiny parts as fit in a size.
type crowd struct{ head, part, tail string }

func (c crowd) fill(size int) []byte {
	data := []byte(c.head)
	for i := 0; len(data) < size-len(c.part)-len(c.tail)-16; i++ {
		data = append(data, strings.ReplaceAll(c.part, "#", fmt.Sprintf("%x", i))...)
	}
	return append(data, c.tail...)
}

// tooDeep returns the crowd with too many open elements behind it.
func (c crowd) tooDeep() crowd {
	c.tail = strings.NewReplacer("/>", ">", "</a>", "").Replace(c.tail) + nested(33)
	return c
}

var crowds = map[string]crowd{
	"elements":            {"<a>", "<a/>", "</a>"},
	"attributes":          {"<a", ` a#=""`, "/>"},
	"declarations":        {"<a", ` xmlns:a#="#"`, "/>"},
	"scopes":              {"<a>", `<a xmlns:a#="#"/>`, "</a>"},
	"one long namespace":  {`<a xmlns:p="` + strings.Repeat("u", 10_000) + `"`, ` p:a#=""`, "/>"},
	"references":          {"<a>", "&lt;", "</a>"},
	"comments":            {"<a>", "x<!---->", "</a>"},
	"signs inside a text": {"<a><![CDATA[", "<=", "]]></a>"},
}

func TestMemoryGrowsLinearly(t *testing.T) {
	for name, c := range crowds {
		t.Run(name, func(t *testing.T) {
			testenv.Growth(t, 30_000, func(n int) func() {
				text := string(c.fill(n))
				return func() { parse(t, text).Text() }
			})
		})
	}
}

func TestTheLargestDocumentsNeedLittleMemory(t *testing.T) {
	testenv.SkipUnderRace(t)
	for name, c := range crowds {
		data := c.fill(xmldoc.DefaultMaxBytes)
		var err error
		spent := testenv.AllocatedBytes(func() { _, err = xmldoc.Parse(data, xmldoc.Limits{}) })
		if err != nil {
			assert.ErrorIs(t, err, sipmsg.ErrTooLarge, name)
			assert.Less(t, spent, int64(24<<20), "%s: what has too many parts gets no tree", name)
		}
		assert.Less(t, spent, int64(256<<20), name)

		data = c.tooDeep().fill(xmldoc.DefaultMaxBytes)
		spent = testenv.AllocatedBytes(func() { _, err = xmldoc.Parse(data, xmldoc.Limits{}) })
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge, name)
		assert.Less(t, spent, int64(24<<20), "%s: what is too deep gets no tree", name)

		data = append(data, data...)
		spent = testenv.AllocatedBytes(func() { _, err = xmldoc.Parse(data, xmldoc.Limits{}) })
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge, name)
		assert.Less(t, spent, int64(64<<10), "%s: what is too long is not even read", name)
	}
}

func BenchmarkParse(b *testing.B) {
	run := func(name string, data []byte) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				_, _ = xmldoc.Parse(data, xmldoc.Limits{})
			}
		})
	}
	for name, c := range crowds {
		run(name+"/400kB", c.fill(400_000))
		run(name+"/4MB", c.fill(4_000_000))
		run(name+"/too deep at the end", c.tooDeep().fill(4_000_000))
	}
}
