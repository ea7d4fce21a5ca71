package puzzle

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math/rand/v2"
	"strings"
)

const scrawlWidth, scrawlHeight = 240, 80

// strokes returns how a pen draws a sign on a grid 5 wide and 9 high. Each word is one stroke, and
// each pair of digits a point: its column, then its row from the top.
func strokes(sign rune) string {
	return map[rune]string{
		'0': "103042463818060210",
		'1': "022028 0848",
		'2': "01103041430848",
		'3': "01103041433414 344547381807",
		'4': "38300646",
		'5': "400004334447381807",
		'6': "30100207183847453405",
		'7': "004018",
		'8': "14030110304143341405071838474534",
		'9': "43140301103041463818",
		'+': "0444 2226",
		'=': "0343 0545",
		'?': "01103041422425 2828",
	}[sign]
}

// scrawl draws text by an unsteady hand, among specks. All its arithmetic is on integers, so that
// every processor gives the same picture.
func scrawl(text string, random *rand.Rand) ([]byte, error) {
	ink := color.RGBA{uint8(between(random, 0, 90)), uint8(between(random, 0, 90)), uint8(between(random, 0, 90)), 0xff}
	page := image.NewPaletted(image.Rect(0, 0, scrawlWidth, scrawlHeight), color.Palette{color.White, ink})
	corner := image.Pt(between(random, 12, 20), 0)
	for _, sign := range text {
		corner.Y = between(random, 14, 24)
		drawSign(page, sign, corner, random)
		corner.X += between(random, 33, 36)
	}
	for range 60 {
		drawDot(page, image.Pt(between(random, 0, scrawlWidth), between(random, 0, scrawlHeight)), 1)
	}
	var buf bytes.Buffer
	if err := png.Encode(&buf, page); err != nil {
		return nil, fmt.Errorf("puzzle: %w", err)
	}
	return buf.Bytes(), nil
}

func drawSign(page *image.Paletted, sign rune, corner image.Point, random *rand.Rand) {
	const cell = 5 // pixels
	slant := between(random, -4, 4)
	for stroke := range strings.FieldsSeq(strokes(sign)) {
		var from image.Point
		for i := 0; i < len(stroke); i += 2 {
			column, row := int(stroke[i]-'0'), int(stroke[i+1]-'0')
			tremor := image.Pt(between(random, -1, 1), between(random, -1, 1))
			to := corner.Add(image.Pt(column*cell+slant*(4-row)/4, row*cell)).Add(tremor)
			if i > 0 {
				drawLine(page, from, to)
			}
			from = to
		}
	}
}

func drawLine(page *image.Paletted, from, to image.Point) {
	const steps = 48 // more than the pixels in any stroke
	for step := range steps + 1 {
		drawDot(page, from.Add(to.Sub(from).Mul(step).Div(steps)), 2)
	}
}

func drawDot(page *image.Paletted, centre image.Point, radius int) {
	for y := -radius; y <= radius; y++ {
		for x := -radius; x <= radius; x++ {
			if x*x+y*y <= radius*radius {
				page.SetColorIndex(centre.X+x, centre.Y+y, 1)
			}
		}
	}
}
