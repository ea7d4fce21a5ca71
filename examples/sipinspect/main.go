// Sipinspect explains a SIP message, a trace of many, a signed card or an XML document, and verifies
// whatever it has keys for. It never uses the network.
//
//	sipinspect [flags] [FILE]
//
// It exits with 0 if all is well, 1 if the input is malformed, is cut off or fails a check, and 2 if the
// command itself is wrong. docs/sipinspect.md describes the flags and the output.
package main

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"
)

const (
	exitFine = iota
	exitFault
	exitUsage
)

const usage = `Usage: sipinspect [flags] [FILE]

Explains a SIP message, a capture or a log, a signed card (JWS) or an XML document from FILE or standard input.
Exit status: 0 fine, 1 malformed, cut off or a check failed, 2 usage.

`

// maxInput leaves room for the largest document in UTF-16. The formats have lower limits of their own.
const maxInput = 9 << 20

type options struct {
	json                  bool
	now                   time.Time // zero if it is not given
	roots, viprKeys, peer string
	certs                 []string
	country, file         string
}

func main() {
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	opts, err := parseFlags(args, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return exitFine
	} else if err != nil {
		return exitUsage
	}
	fine, err := explain(opts, stdin, stdout, stderr)
	switch {
	case err != nil:
		_, _ = fmt.Fprintln(stderr, "sipinspect:", visible(err.Error()))
		return exitUsage
	case !fine:
		return exitFault
	}
	return exitFine
}

// parseFlags has written its error to stderr when it returns one.
func parseFlags(args []string, stderr io.Writer) (options, error) {
	var opts options
	flags := flag.NewFlagSet("sipinspect", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() {
		_, _ = fmt.Fprint(stderr, usage)
		flags.PrintDefaults()
	}
	flags.BoolVar(&opts.json, "json", false, "print JSON")
	flags.Func("now", "check as at this `time`, such as 2026-12-01T12:00:00Z (default: the time in the trace, or the present)", func(text string) (err error) {
		opts.now, err = time.Parse(time.RFC3339, text)
		return err
	})
	flags.StringVar(&opts.roots, "roots", "", "PEM `file` of the authorities that you trust for cards and STIR")
	flags.Func("cert", "`file` with what a signer's x5u would return: a PEM chain, or DER; repeatable", func(path string) error {
		if path != "" {
			opts.certs = append(opts.certs, path)
		}
		return nil
	})
	flags.StringVar(&opts.country, "country", "", "read national numbers as the ISO 3166 region `CC` writes them")
	flags.StringVar(&opts.viprKeys, "vipr-keys", "", "`file` of ViPR keys, one EPOCH:HEX a line")
	flags.StringVar(&opts.peer, "peer", "", "the `domain` in the TLS certificate of a ticket's sender")
	if err := flags.Parse(args); err != nil {
		return options{}, err
	}
	if flags.NArg() > 1 {
		err := fmt.Errorf("%q follows the file: give one file, after the flags", flags.Arg(1))
		_, _ = fmt.Fprintln(stderr, "sipinspect:", err)
		return options{}, err
	}
	opts.file = flags.Arg(0)
	return opts, nil
}

func explain(opts options, in io.Reader, stdout, stderr io.Writer) (fine bool, err error) {
	keys, err := loadKeys(opts)
	if err != nil {
		return false, err
	}
	if opts.file != "" && opts.file != "-" {
		file, err := os.Open(opts.file)
		if err != nil {
			return false, err
		}
		defer func() { _ = file.Close() }()
		in = file
	}
	out := bufio.NewWriter(stdout)
	l := &listing{keys: keys, json: opts.json, out: out, warnings: stderr}
	if fine, err = l.read(in); err != nil {
		return false, err
	}
	return fine, out.Flush()
}
