// Sipinspect explains a SIP message, a signed card or an XML document, and verifies whatever it
// has keys for. It never uses the network.
//
//	sipinspect [flags] [FILE]
//
// It exits with 0 if all is well, 1 if the input is malformed or fails a check, and 2 if the
// command itself is wrong. docs/sipinspect.md describes the flags and the output.
package main

import (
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

Explains a SIP message, a signed card (JWS) or an XML document from FILE or standard input.
Exit status: 0 fine, 1 malformed or a check failed, 2 usage.

`

// maxInput leaves room for the largest document in UTF-16. The formats have lower limits of their own.
const maxInput = 9 << 20

type options struct {
	json                        bool
	now                         time.Time
	roots, cert, viprKeys, peer string
	file                        string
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
	fine, err := explain(opts, stdin, stdout)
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
	opts := options{now: time.Now()}
	flags := flag.NewFlagSet("sipinspect", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() {
		_, _ = fmt.Fprint(stderr, usage)
		flags.PrintDefaults()
	}
	flags.BoolVar(&opts.json, "json", false, "print JSON")
	flags.Func("now", "check as at this `time`, such as 2026-12-01T12:00:00Z (default: the present)", func(text string) (err error) {
		opts.now, err = time.Parse(time.RFC3339, text)
		return err
	})
	flags.StringVar(&opts.roots, "roots", "", "PEM `file` of the authorities that you trust for cards and STIR")
	flags.StringVar(&opts.cert, "cert", "", "`file` with what the signer's x5u would return: a PEM chain, or DER")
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

func explain(opts options, stdin io.Reader, stdout io.Writer) (fine bool, err error) {
	keys, err := loadKeys(opts)
	if err != nil {
		return false, err
	}
	data, err := readInput(opts.file, stdin)
	if err != nil {
		return false, err
	}
	r := inspect(data, keys)
	if opts.json {
		return r.Error == "", r.writeJSON(stdout)
	}
	return r.Error == "", r.writePlain(stdout)
}

// readInput returns at most one byte more than maxInput.
func readInput(path string, stdin io.Reader) ([]byte, error) {
	if path != "" && path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		stdin = file
	}
	return io.ReadAll(io.LimitReader(stdin, maxInput+1))
}
