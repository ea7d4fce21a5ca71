// Package subscriber keeps each callee's own choices: how far analytics may go, whom to let through,
// whom to block, and whether to take withheld callers.
//
// Make a [Book] with [New], give it to the Guard as one of Config.Overrides and its [Book.Ceiling]
// as Config.Ceiling, and keep [Book.Run] running. Change a subscriber with [Book.Set].
//
// A book holds every subscriber in memory, so a call waits for no database, and is decided on what
// was last known while the database is down. Each tenant has a book and a [Store] of its own.
package subscriber
