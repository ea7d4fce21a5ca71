package main

import (
	"io"
	"os"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const progressSteps = 100

// progress is a bar on a terminal, and nothing anywhere else. A terminal that cannot be written to
// is no reason to stop.
type progress struct{ bar *progressbar.ProgressBar }

func newProgress(output io.Writer, task string) progress {
	if f, ok := output.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return progress{}
	}
	return progress{progressbar.NewOptions(progressSteps,
		progressbar.OptionSetWriter(output), progressbar.OptionSetDescription(task), progressbar.OptionClearOnFinish())}
}

func (p progress) show(part float64) {
	if p.bar != nil {
		_ = p.bar.Set(int(part * progressSteps))
	}
}

func (p progress) clear() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}
