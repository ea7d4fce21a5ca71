// Package analytics tells spam from wanted calls, with no list and no subscription. It scores each
// call from 0 to 100 as the sum of named reasons, and learns from how calls end. It is the engine
// of RFC 8688's Figures 1 to 4.
//
// Call [New]. Put the [Engine] in a Guard's Config.Steps and [Engine.Reported] in its
// Config.Overrides, and tell the Guard how calls end. To keep what it learns, or to share that
// among nodes, give it a [Store] and call [Engine.Run].
//
// It compares each caller with what is usual at your site, so it needs a few hundred ended calls
// before it says much. It works with no reports at all, but then only an impossible number is
// blocked. The weights are no promise: scores and reasons may change between releases.
package analytics
