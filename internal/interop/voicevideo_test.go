package interop

import (
	"bytes"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp/codecs"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
)

// videoDigits tells each digit by its top, middle and bottom row of dots, and the two between.
var videoDigits = map[string]rune{
	".###.#...##...##...#.###.": '0', "..#....#....#....#...###.": '1', ".###.....#...#...#..#####": '2', "####.....#.###.....#####.": '3',
	"...#..#.#.#..#.#####...#.": '4', "#########.....#....#.###.": '5', ".###.#....####.#...#.###.": '6', "#####...#...#...#....#...": '7',
	".###.#...#.###.#...#.###.": '8', ".###.#...#.####....#.###.": '9',
}

func TestFFmpegDecodesTheDigitsThatAVideoCallerSees(t *testing.T) {
	t.Parallel()
	const digits, width, height, dot = 6, 176, 144, 16
	ffmpeg := testenv.Program(t, "ffmpeg")
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-voice-digits", "6")
	display := testphone.Listen(t, netip.MustParseAddr("127.0.0.1"))
	phone, ok := testphone.Place(t, screen.SIP, testphone.PCMU+"|m=video "+rig.Port(t, display.Addr.String())+
		" RTP/AVPF 96 97|a=rtpmap:96 VP8/90000|a=rtpmap:97 H264/90000|a=fmtp:97 packetization-mode=1;profile-level-id=42e01f")
	require.Contains(t, string(ok.Body()), "a=fmtp:97 profile-level-id=42e01f;packetization-mode=1\r\n")
	const frames = 5 + 5*digits
	display.Await(3 * frames)

	var stream []byte
	packets := display.Packets()[:3*frames]
	for i, packet := range packets {
		require.Equal(t, i%3 == 2, packet.Marker)
		require.EqualValues(t, i/3*18000, packet.Timestamp-packets[0].Timestamp)
		unit, err := new(codecs.H264Packet).Unmarshal(packet.Payload)
		require.NoError(t, err)
		stream = append(stream, unit...)
	}
	var complaints strings.Builder
	decode := exec.Command(ffmpeg, "-v", "error", "-xerror", "-f", "h264", "-i", "-", "-fps_mode", "passthrough", "-f", "rawvideo", "-pix_fmt", "gray", "-")
	decode.Stdin, decode.Stderr = bytes.NewReader(stream), &complaints
	raw, err := decode.Output()
	require.NoError(t, err, complaints.String())
	assert.Empty(t, complaints.String())
	require.Len(t, raw, frames*width*height)

	var seen []rune
	for frame := range slices.Chunk(raw, width*height) {
		var dots []byte
		for _, row := range []int{1, 3, 4, 5, 7} {
			for column := 3; column < 8; column++ {
				dots = append(dots, ".#"[frame[(row*dot+dot/2)*width+column*dot+dot/2]/128])
			}
		}
		seen = append(seen, videoDigits[string(dots)])
	}
	seen = slices.DeleteFunc(slices.Compact(seen), func(digit rune) bool { return digit == 0 })
	require.Len(t, seen, digits)
	for i, digit := range seen {
		phone.Audio.Press(testphone.MediaAddr(t, ok, "audio"), 96, uint32(1000*i), digit)
	}
	assert.Contains(t, phone.Expect("REFER").Value("Refer-To"), "captcha-pass")
}
