//go:build ignore

// This program draws the pictures and has ffmpeg encode them as pictures.h264.
package main

import (
	"bytes"
	"log"
	"os"
	"os/exec"
	"strings"
)

// Each picture is 5 by 7 dots, and each dot is one macroblock, which costs next to nothing to encode.
var pictures = []string{
	".###. #...# #...# #...# #...# #...# .###.",
	"..#.. .##.. ..#.. ..#.. ..#.. ..#.. .###.",
	".###. #...# ....# ...#. ..#.. .#... #####",
	"####. ....# ....# .###. ....# ....# ####.",
	"...#. ..##. .#.#. #..#. ##### ...#. ...#.",
	"##### #.... ####. ....# ....# #...# .###.",
	".###. #.... #.... ####. #...# #...# .###.",
	"##### ....# ...#. ..#.. .#... .#... .#...",
	".###. #...# #...# .###. #...# #...# .###.",
	".###. #...# #...# .#### ....# ....# .###.",
	"#.#.# ..... #.#.# ..... #.#.# ..... #.#.#",
	"..... ..... ..... ..... ..... ..... .....",
}

func main() {
	const width, height, dot = 176, 144, 16
	var raw bytes.Buffer
	for _, picture := range pictures {
		frame := make([]byte, width*height)
		for row, dots := range strings.Fields(picture) {
			for column := range dots {
				for y := 0; y < dot && dots[column] == '#'; y++ {
					copy(frame[((1+row)*dot+y)*width+(3+column)*dot:], bytes.Repeat([]byte{255}, dot))
				}
			}
		}
		// Twice, since two IDR pictures in a row must differ in idr_pic_id, which x264 alternates.
		raw.Write(bytes.Repeat(frame, 2))
	}
	ffmpeg := exec.Command("ffmpeg", "-v", "error", "-y", "-f", "rawvideo", "-pix_fmt", "gray", "-s", "176x144", "-r", "5", "-i", "-",
		"-pix_fmt", "yuv420p", "-c:v", "libx264", "-profile:v", "baseline", "-level", "1.0", "-g", "1", "-qp", "32",
		"-bsf:v", "filter_units=remove_types=6", "pictures.h264")
	ffmpeg.Stdin, ffmpeg.Stderr = &raw, os.Stderr
	if err := ffmpeg.Run(); err != nil {
		log.Fatal(err)
	}
}
