package gosipmsg

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// connectPatience is how long TCP gets to take a request that is only there for its size. A
// firewall before a phone may drop the attempt without a word.
const connectPatience = 2 * time.Second

// exchange sends raw, in the form that build gives it, and returns that and its final response.
func exchange[R any, T ClientTransaction[S], S Response[H, C], H Header[H], C ~uint16](
	ctx context.Context, srv Client[R, T], raw *sipmsg.RawRequest, build func(wire []byte) (R, error),
) (none R, res S, err error) {
	req, err := build(raw.AppendTo(nil))
	if err != nil {
		return none, res, err
	}
	dialling, outgrown := ctx, outgrewUDP(raw, req)
	if outgrown {
		var stop context.CancelFunc
		dialling, stop = context.WithTimeout(ctx, connectPatience)
		defer stop()
	}
	tx, err := begin[R, T, S](dialling, srv, req)
	if err != nil && outgrown && ctx.Err() == nil {
		// The peer may have no TCP, and then gets it by UDP after all (RFC 3261, Section 18.1.1).
		if err = rebranch(raw); err == nil {
			req, err = build(raw.AppendTo(nil))
		}
		if err == nil {
			any(req).(transported).SetTransport(string(sipmsg.UDP))
			tx, err = begin[R, T, S](ctx, srv, req)
		}
	}
	if err == nil {
		res, err = awaitFinal[S](ctx, tx, raw.Method() == "INVITE")
	}
	if err != nil {
		return none, res, err
	}
	return req, res, nil
}

type transported interface {
	Transport() string
	SetTransport(transport string)
}

// outgrewUDP reports whether gosip would send req by TCP although nothing in raw asks for that.
func outgrewUDP(raw *sipmsg.RawRequest, req any) bool {
	built, ok := req.(transported)
	hop, err := firstHop(raw)
	if !ok || err != nil || built.Transport() != string(sipmsg.TCP) {
		return false
	}
	if named, _ := hop.Params().Get("transport"); named != "" {
		return strings.EqualFold(named, string(sipmsg.UDP))
	}
	return strings.HasPrefix(strings.ToUpper(raw.Values("Via")[0]), "SIP/2.0/UDP")
}

func firstHop(req sipmsg.Request) (sipmsg.URI, error) {
	routes, err := sipmsg.Addresses(req, "Route")
	switch {
	case err != nil:
		return sipmsg.URI{}, err
	case len(routes) > 0:
		return routes[0].URI, nil
	}
	return sipmsg.ParseURI(req.RequestURI())
}

// begin starts a transaction. gosip dials with no deadline and cannot be interrupted, so when ctx
// ends first, the attempt is left to finish by itself.
func begin[R any, T ClientTransaction[S], S Response[H, C], H Header[H], C ~uint16](ctx context.Context, srv Client[R, T], req R) (none T, err error) {
	if err := ctx.Err(); err != nil {
		return none, err
	}
	type outcome struct {
		tx  T
		err error
	}
	began := make(chan outcome)
	go func() {
		tx, err := srv.Request(req)
		select {
		case began <- outcome{tx, err}:
		case <-ctx.Done():
			if err == nil {
				abandon[S](tx, false)
			}
		}
	}()
	select {
	case o := <-began:
		return o.tx, o.err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

func awaitFinal[S Response[H, C], H Header[H], C ~uint16](ctx context.Context, tx ClientTransaction[S], invite bool) (none S, err error) {
	proceeding := false
	// gosip closes both channels at the end, and either may still hold the outcome.
	for responses, failures := tx.Responses(), tx.Errors(); responses != nil || failures != nil; {
		select {
		case res, open := <-responses:
			if proceeding = true; !open {
				responses = nil
			} else if res.StatusCode() >= 200 {
				return res, nil
			}
		case err, open := <-failures:
			if open {
				return none, err
			}
			failures = nil
		case <-ctx.Done():
			if invite {
				go abandon(tx, proceeding)
			}
			return none, ctx.Err()
		}
	}
	return none, errors.New("the transaction ended with no final response")
}

// abandon cancels an INVITE, once a provisional response allows it (RFC 3261, Section 9.1). It
// returns when the transaction ends at the latest. gosip sends no CANCEL for other methods.
func abandon[S Response[H, C], H Header[H], C ~uint16](tx ClientTransaction[S], proceeding bool) {
	cancellable, ok := tx.(interface{ Cancel() error })
	if ok && !proceeding {
		res, open := <-tx.Responses()
		proceeding = open && res.StatusCode() < 200
	}
	if ok && proceeding {
		_ = cancellable.Cancel() // whoever could be told has gone
	}
}
