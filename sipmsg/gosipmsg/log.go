package gosipmsg

import "log/slog"

// LogValue leaves the password out.
func (c SenderConfig) LogValue() slog.Value {
	return slog.GroupValue(slog.String("proxy", c.Proxy.String()), slog.Any("credentials", c.Credentials))
}

// LogValue leaves the password out.
func (s Sender) LogValue() slog.Value { return s.config.LogValue() }
