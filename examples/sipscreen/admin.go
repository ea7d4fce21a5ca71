package main

import "flag"

type adminOptions struct{}

func (o *options) registerAdmin(*flag.FlagSet) {}

func (o *options) validateAdmin() error { return nil }

func (o *options) adminNeeds() []need { return nil }

// records holds the subscribers, the journal and the appeals.
type records struct{}

func (s *screen) setUpRecords() error { return nil }

func (s *screen) serveAdmin() error { return nil }
