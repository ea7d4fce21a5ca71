package sipmsg

import "log/slog"

// Headers and bodies hold credentials, tickets and people's words, so none of these shows any.

// LogValue shows what was decided and why, and of a reply only its code.
func (v Verdict) LogValue() slog.Value {
	attrs := []slog.Attr{slog.String("action", v.Action.String()), slog.String("reason", v.Reason)}
	if v.Action == Answer {
		attrs = append(attrs, slog.Int("code", v.Reply.Code))
	}
	if v.Reference != "" {
		attrs = append(attrs, slog.String("reference", v.Reference))
	}
	return slog.GroupValue(attrs...)
}

// LogValue shows the method and the Request-URI's host. Its user part may be a secret that grants consent.
func (o Outgoing) LogValue() slog.Value {
	uri, _ := ParseURI(o.URI)
	return slog.GroupValue(slog.String("method", o.Method), slog.String("host", uri.Host()))
}

// LogValue shows the method and the source.
func (r RawRequest) LogValue() slog.Value {
	return slog.GroupValue(slog.String("method", r.Method()), slog.String("source", r.Origin().Addr.String()))
}

// LogValue shows the status.
func (r RawResponse) LogValue() slog.Value {
	return slog.GroupValue(slog.Int("code", r.Code()), slog.String("reason", r.Reason()))
}
