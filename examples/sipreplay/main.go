// Sipreplay shows what screening would have done to the calls in a log, before anyone turns it on.
//
//	sipreplay -country US Master.csv
//
// It reads its own format and the call records of Asterisk, FreePBX and FreeSWITCH, and runs them
// through the Guard and the analytics that sipscreen uses. docs/sipreplay.md describes every flag.
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/calllog"
	"github.com/sipguard/sipguard/screening/listfile"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

func main() {
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	opts, err := parseFlags(args, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	r := replay{options: opts, stderr: stderr}
	if err := r.run(stdin, stdout); err != nil {
		r.warn("%v%s", err, remedy(err))
		return 1
	}
	return 0
}

type replay struct {
	*options
	stderr io.Writer
}

func (r *replay) warn(format string, args ...any) {
	_, _ = fmt.Fprintf(r.stderr, "sipreplay: "+format+"\n", args...) // there is nowhere else to report to
}

func (r *replay) run(stdin io.Reader, stdout io.Writer) (err error) {
	if r.log.Plan, err = dialplan.New(r.country); err != nil {
		return fmt.Errorf("-country: %w", err)
	}
	guard, err := r.guard()
	if err != nil {
		return err
	}
	log, err := r.read(stdin)
	if err != nil {
		return err
	}
	bar := newProgress(r.stderr, "replaying")
	var results []result
	for call, ruling := range calllog.Replay(context.Background(), guard, log.Calls) {
		if results = append(results, result{call, ruling}); len(results)%4096 == 0 {
			bar.show(float64(len(results)) / float64(len(log.Calls)))
		}
	}
	bar.clear()

	out := bufio.NewWriter(stdout)
	if r.csv {
		err = writeCSV(out, results)
	} else {
		err = writeText(out, summarise(r.file, log, results))
	}
	if err = errors.Join(err, out.Flush()); err != nil || r.html == "" {
		return err
	}
	return writePage(r.html, summarise(r.file, log, results), r.thresholds)
}

func (r *replay) guard() (_ *sipguard.Guard, err error) {
	engine, err := analytics.New(analytics.Config{Thresholds: r.thresholds})
	if err != nil {
		return nil, err
	}
	config := sipguard.Config{Emergency: r.emergency, Overrides: []sipguard.Step{engine.Reported()}, Steps: []sipguard.Step{engine}}
	if config.Block, err = r.list("-block", r.block); err != nil {
		return nil, err
	}
	if config.Allow, err = r.list("-allow", r.allow); err != nil {
		return nil, err
	}
	// Guard.Judge applies no treatment, but a Guard must have one.
	return sipguard.New(sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Dropped("replay"), nil
	}), config)
}

func (r *replay) list(name string, paths []string) (*sipguard.List, error) {
	if paths == nil {
		return new(sipguard.List), nil
	}
	list, problems, err := listfile.Load(paths, listfile.Config{Plan: r.log.Plan})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for _, problem := range problems {
		r.warn("%s", problem)
	}
	return list, nil
}

func (r *replay) read(stdin io.Reader) (_ *calllog.Log, err error) {
	var data []byte
	if r.file == "-" {
		data, err = io.ReadAll(stdin)
	} else {
		data, err = os.ReadFile(r.file)
	}
	if err != nil {
		return nil, err
	}
	bar := newProgress(r.stderr, "reading")
	r.log.Progress = bar.show
	log, err := calllog.Parse(data, r.log)
	if bar.clear(); err != nil {
		return nil, fmt.Errorf("%s: %w", r.file, err)
	}
	for _, problem := range log.Problems {
		r.warn("%s: %v%s", r.file, problem, remedy(problem))
	}
	if log.National > 0 {
		r.warn("%d callers' numbers have no +, so no list or numbering plan applies to them; set -country", log.National)
	}
	return log, nil
}

// remedy names the flag that settles what a file leaves open.
func remedy(err error) string {
	switch {
	case errors.Is(err, calllog.ErrLayout):
		return "; name them with -columns, such as -columns time,direction,caller,callee,seconds"
	case errors.Is(err, calllog.ErrDirection):
		return "; name the contexts or trunks of incoming calls with -incoming"
	case errors.Is(err, calllog.ErrDateOrder):
		return "; say which with -dates dmy or -dates mdy"
	case errors.Is(err, listfile.ErrNoCountry):
		return "; set -country"
	}
	return ""
}
