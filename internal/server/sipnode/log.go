package sipnode

import (
	"context"
	"log/slog"
)

// LogAtDebug sends what goes to slog's default logger, as sipgo's own messages do, to logger if
// that is at level Debug, and else nowhere. sipgo logs every datagram that it cannot parse, whole
// and as an error, so a stranger could fill the disk. Call it from main.
func LogAtDebug(logger *slog.Logger) {
	if !logger.Enabled(context.Background(), slog.LevelDebug) {
		logger = slog.New(slog.DiscardHandler)
	}
	slog.SetDefault(logger)
}
