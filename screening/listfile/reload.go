package listfile

import (
	"log/slog"
	"strings"

	"github.com/sipguard/sipguard"
)

// Reload gives a list the content of the files while calls go on, and logs the problems. After an
// error the list is as it was. A list that comes out empty or halved is taken, with a warning:
// that is how a failed download looks, and also a clean-up.
func Reload(list *sipguard.List, paths []string, config Config) error {
	fresh, problems, err := Load(paths, config)
	if err != nil {
		return err
	}
	before := list.Len()
	list.Replace(fresh)
	if config.Logger == nil {
		return nil
	}
	logProblems(config.Logger, problems)
	switch files := strings.Join(paths, " "); {
	case before > 0 && 2*fresh.Len() <= before:
		config.Logger.Warn("the list has shrunk by half or more", "file", files, "before", before, "after", fresh.Len())
	case fresh.Len() == 0:
		config.Logger.Warn("the list is empty", "file", files)
	}
	return nil
}

func logProblems(logger *slog.Logger, problems []Problem) {
	const mostOfACause = 20
	shown, hidden := map[[2]string]int{}, 0
	for _, p := range problems {
		kind, message := [2]string{p.Path, p.Cause}, "an entry is in doubt"
		if p.Skipped {
			message = "a row is skipped"
		}
		if shown[kind]++; shown[kind] > mostOfACause {
			hidden++
		} else {
			logger.Warn(message, "file", p.Path, "line", p.Line, "text", p.Text, "cause", p.Cause)
		}
	}
	if hidden > 0 {
		logger.Warn("more rows have the same problems", "rows", hidden)
	}
}
