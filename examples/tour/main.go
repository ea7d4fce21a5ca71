// Tour runs every defence between real sipgo endpoints on loopback, and prints each exchange as a
// ladder. It exits 0 only if each ended as it should.
//
//	go run ./examples/tour [-out DIR]
//
// With -out it saves what the defences made, for sipinspect and other tools to read.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
)

func main() {
	out := flag.String("out", "", "save the card, the documents and the ticket in `DIR`")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	// sipgo logs an error when a scene ends with its last ACK still on the way.
	slog.SetDefault(slog.New(slog.DiscardHandler))
	if err := tour(context.Background(), os.Stdout, *out, scenes()); err != nil {
		fmt.Fprintln(os.Stderr, "tour:", err)
		os.Exit(1)
	}
}

func tour(ctx context.Context, w io.Writer, out string, scenes []scene) error {
	if out != "" {
		if err := os.MkdirAll(out, 0o755); err != nil {
			return err
		}
	}
	var failures []error
	for i, scene := range scenes {
		ladder, err := perform(ctx, scene, out)
		ending := "ok"
		if err != nil {
			ending = "FAILED: " + err.Error()
			failures = append(failures, fmt.Errorf("%s: %w", scene.title, err))
		}
		if _, err := fmt.Fprintf(w, "%d. %s\n\n%s\n   %s\n\n", i+1, scene.title, ladder, ending); err != nil {
			return err
		}
	}
	return errors.Join(failures...)
}
