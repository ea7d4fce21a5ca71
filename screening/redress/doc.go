// Package redress takes appeals from blocked callers, and gives the remedy that RFC 8688 is for.
//
// Make a [Desk] with [New] and keep [Desk.Run] running. Give it to the Blocker as
// BlockerConfig.Appeals, which puts a form on the page behind each link, and to the Guard as the
// last of Config.Overrides, where it admits the callers whose appeals were granted. Read the queue
// with [Desk.List], and answer with [Desk.Decide].
//
// A reference carries its call's caller, callee and proof, so an appeal needs no record of the
// call. Appealing changes nothing by itself. Each tenant has a desk and a [Store] of its own.
package redress
