package sqlstore

import "github.com/sipguard/sipguard/internal/storage/sqlbase"

// Set reads a dialect's name, so that a *Dialect is a flag.Value.
func (d *Dialect) Set(name string) error { return (*sqlbase.Dialect)(d).Set(name) }

// UnmarshalJSON reads a dialect's name, or the number that it marshals to.
func (d *Dialect) UnmarshalJSON(data []byte) error { return (*sqlbase.Dialect)(d).UnmarshalJSON(data) }
