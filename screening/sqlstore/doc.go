// Package sqlstore keeps subscribers, journals and appeals in SQLite or PostgreSQL.
//
// Open a database with the driver of your choice, call [New], and take each tenant's stores from
// [Store.Subscribers], [Store.Journal] and [Store.Appeals]. No tenant's store can read or change
// another's. The tables' names start with "screening_", so the database can hold others too.
//
// SQLite serves the processes of one machine, and PostgreSQL several nodes. The package links no driver.
package sqlstore
