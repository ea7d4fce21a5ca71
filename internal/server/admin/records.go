package admin

import (
	"context"
	"slices"
	"time"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

// Records are what a node keeps about subscribers and their calls.
type Records struct {
	Book    *subscriber.Book
	Journal *journal.Journal
	Desk    *redress.Desk
	Blocker *jwscard.Blocker
	Plan    *dialplan.Plan
}

// Complete suits redress.Config.Complete: it replaces a record's aliases by the journal's names.
func (rs *Records) Complete(ctx context.Context, record jwscard.Record) jwscard.Record {
	if !isAlias(record.Caller) && !isAlias(record.Callee) {
		return record
	}
	// Without the journal the aliases stay, and a grant still matches by them.
	if rows, _ := rs.rowOf(ctx, record); len(rows) > 0 {
		record.Caller, record.Callee = rows[0].Caller, rows[0].Callee
	}
	return record
}

// rowOf returns the one row that holds a reference's call, also if the call was folded into an
// earlier one's, or none if it was dropped.
func (rs *Records) rowOf(ctx context.Context, record jwscard.Record) ([]journal.Row, error) {
	rows, err := rs.Journal.Find(ctx, journal.Query{Reference: record.Reference, Limit: 1})
	if err != nil || len(rows) > 0 || record.Caller.IsZero() {
		return rows, err
	}
	// A row has the time at which the Guard began, and a reference that at which it had decided.
	const deciding = 10 * time.Second
	q := journal.Query{Since: record.Time.Add(-time.Minute - deciding), Until: record.Time.Add(time.Millisecond), Limit: maxLimit}
	if !isAlias(record.Caller) && !record.Caller.IsWithheld() {
		q.Caller = record.Caller
	}
	if !isAlias(record.Callee) {
		q.Callee = record.Callee
	}
	rows, err = rs.Journal.Find(ctx, q)
	rows = slices.DeleteFunc(rows, func(row journal.Row) bool {
		return row.Count == 1 || row.Proof != record.Proof || row.Last.Before(record.Time.Add(-deciding)) ||
			!isSame(row.Caller, record.Caller) || !isSame(row.Callee, record.Callee)
	})
	if len(rows) == 0 {
		return nil, err
	}
	rows[0].Reference = record.Reference
	return rows[:1], nil
}

// isSame compares as exactly as a reference can.
func isSame(a, b sipmsg.Identity) bool {
	return jwscard.Alias(a) == jwscard.Alias(b) || a.IsWithheld() && b.IsWithheld()
}

func isAlias(id sipmsg.Identity) bool {
	return jwscard.Alias(id) == id
}
