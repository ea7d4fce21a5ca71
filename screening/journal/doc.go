// Package journal records each call that was blocked, challenged, labelled or diverted, and counts
// all calls by the hour.
//
// Make a [Journal] with [New], give its [Journal.Observe] to the Guard as Config.Observe, and keep
// [Journal.Run] running. Read it with [Journal.Find] or [Journal.Export].
//
// # Floods
//
// Observing a call only touches memory. Like calls within a minute fold into one row. New rows are
// rationed, and the rows of a caller or callee who has had many in this hour draw on a ration of
// their own, so a flood at one subscriber costs the others nothing. What is dropped is counted.
// When the journal is full, the rows go first that came in the largest crowds.
//
// Each tenant has a journal and a [Store] of its own.
package journal
