// Package watch lets a filter ask the adapter, through its verdict's context, to be shown the final
// response that the handler gives. The context survives whatever other filters stand between them.
package watch

import "context"

// R is sipmsg.Response, which this package cannot name because sipmsg imports it.
type key[R any] struct{}

// With returns a context that asks for see to be called, after those that ctx already holds.
func With[R any](ctx context.Context, see func(R)) context.Context {
	if earlier := From[R](ctx); earlier != nil {
		return context.WithValue(ctx, key[R]{}, func(res R) { earlier(res); see(res) })
	}
	return context.WithValue(ctx, key[R]{}, see)
}

// From returns the function that tells all who asked, or nil if nobody did.
func From[R any](ctx context.Context) func(R) {
	see, _ := ctx.Value(key[R]{}).(func(R))
	return see
}
