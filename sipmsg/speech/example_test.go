package speech_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/sipguard/sipguard/sipmsg/speech"
)

func Example() {
	speaker, err := speech.Builtin()
	if err != nil {
		log.Fatal(err)
	}
	audio, err := speaker.Speak(context.Background(), "Please call again.")
	fmt.Println(audio.Duration().Round(time.Second), err)
	_, err = speaker.Speak(context.Background(), "東京")
	fmt.Println(err)
	// Output:
	// 1s <nil>
	// speech: unspeakable text: no recording of '東'
}
