package owner

import "log/slog"

// LogValue leaves the password out.
func (c Config) LogValue() slog.Value {
	return slog.GroupValue(slog.String("document", c.Document), slog.Any("credentials", c.Credentials))
}

// LogValue leaves the password out.
func (c Client) LogValue() slog.Value {
	return slog.GroupValue(slog.String("document", c.document), slog.Any("credentials", c.credentials))
}
