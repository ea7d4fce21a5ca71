package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/calllog"
)

type options struct {
	file, country, html     string
	block, allow, emergency []string
	csv                     bool
	thresholds              analytics.Thresholds
	log                     calllog.Config
}

const usage = `Usage: sipreplay [flags] FILE

Shows what screening would have done to the calls in FILE, or on standard input with "-": the CSV
records of Asterisk, FreePBX or FreeSWITCH, or a file with the columns
time,direction,caller,callee,source,attestation,seconds,unwanted.

`

func parseFlags(args []string, output io.Writer) (*options, error) {
	o := new(options)
	flags := flag.NewFlagSet("sipreplay", flag.ContinueOnError)
	flags.SetOutput(output)
	flags.Usage = func() {
		_, _ = io.WriteString(output, usage) // there is nowhere else to report to
		flags.PrintDefaults()
	}
	o.register(flags)
	var files []string
	for { // flags may follow the file
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		if flags.NArg() == 0 {
			break
		}
		files, args = append(files, flags.Arg(0)), flags.Args()[1:]
	}
	var err error
	switch {
	case len(files) != 1:
		err = fmt.Errorf("give one call log, not %d; -h lists the flags", len(files))
	case isSameFile(files[0], o.html):
		err = errors.New("-html would overwrite the call log")
	default:
		o.file = files[0]
		return o, nil
	}
	_, _ = fmt.Fprintln(output, "sipreplay:", err)
	return nil, err
}

func (o *options) register(flags *flag.FlagSet) {
	flags.StringVar(&o.country, "country", "", "read national numbers, in the log and the lists, as the ISO 3166 region `CC` writes them")
	flags.Func("block", "block the callers in `FILE`; repeatable", appendPath(&o.block))
	flags.Func("allow", "pass the callers in `FILE`; repeatable", appendPath(&o.allow))
	flags.Var(&o.thresholds, "thresholds", "the `SCORES` from which a call is labelled, challenged and may be blocked (default 50,70,90)")
	flags.Func("emergency", "the emergency `NUMBERS` (default 911,112)", appendNames(&o.emergency))
	flags.BoolVar(&o.csv, "csv", false, "print line,action,score,reasons for each incoming call, in place of the summary")
	flags.StringVar(&o.html, "html", "", "also write a page with the scores, and what each threshold would catch and cost, to `FILE`")
	flags.Func("columns", "the `NAMES` of the log's columns, if its layout is not recognised; - skips one", appendNames(&o.log.Columns))
	flags.Func("incoming", "the `NAMES` of the contexts or trunks through which a PBX's calls come in", appendNames(&o.log.Incoming))
	flags.Func("dates", "the order of a date such as 03/04/2026: `dmy|mdy`", func(order string) error {
		if o.log.DayFirst, o.log.MonthFirst = order == "dmy", order == "mdy"; !o.log.DayFirst && !o.log.MonthFirst {
			return errors.New("not dmy or mdy")
		}
		return nil
	})
}

func appendPath(paths *[]string) func(string) error {
	return func(path string) error {
		*paths = append(*paths, path)
		return nil
	}
}

func appendNames(names *[]string) func(string) error {
	return func(text string) error {
		for name := range strings.SplitSeq(text, ",") {
			*names = append(*names, strings.TrimSpace(name))
		}
		return nil
	}
}

func isSameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}
