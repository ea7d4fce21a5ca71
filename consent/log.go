package consent

import (
	"log/slog"
	"strconv"
)

// Whoever knows a grant, deny or trigger URI may be able to act for the recipient, and a request's
// body is somebody's words, so none of these shows any.

// LogValue shows the rule's conditions.
func (r Rule) LogValue() slog.Value {
	return slog.GroupValue(
		slog.String("sender", r.Sender.String()),
		slog.String("target", r.Target.String()),
		slog.String("recipient", r.Recipient.String()),
	)
}

// LogValue shows each rule's conditions, by its position.
func (d Document) LogValue() slog.Value {
	rules := make([]slog.Attr, len(d.Rules))
	for i, r := range d.Rules {
		rules[i] = slog.Attr{Key: strconv.Itoa(i + 1), Value: r.LogValue()}
	}
	return slog.GroupValue(rules...)
}

// LogValue shows the target, and the relay's host.
func (t Trigger) LogValue() slog.Value {
	return slog.GroupValue(slog.String("relay", t.URI.Host()), slog.String("target", t.Target.String()))
}

// LogValue shows how many entries and parts there are.
func (l RecipientList) LogValue() slog.Value {
	return slog.GroupValue(slog.Int("entries", len(l.Entries)), slog.Int("parts", len(l.Parts)))
}
