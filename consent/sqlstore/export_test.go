package sqlstore

import (
	"context"
	"io/fs"
)

// Migrate lets a test play a later release.
func (s *Store) Migrate(ctx context.Context, files fs.FS) error { return s.migrate(ctx, files) }
