package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"sync/atomic"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/listfile"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

type listOptions struct {
	country           string
	block, allow, dno []string
	allowVerified     bool
}

func (o *options) registerLists(flags *flag.FlagSet) {
	files := func(paths *[]string) func(string) error {
		return func(path string) error {
			if path != "" {
				*paths = append(*paths, path)
			}
			return nil
		}
	}
	flags.StringVar(&o.country, "country", "", "read national numbers, in calls and lists, as the ISO 3166 region `CC` writes them")
	flags.Func("block", "reject the callers in `FILE`: numbers and prefixes (+1900*), as text, CSV or vCard; FILE#COLUMN picks a column; repeatable", files(&o.block))
	flags.Func("allow", "pass the callers in `FILE`; repeatable", files(&o.allow))
	flags.Func("dno", "reject whatever shows a number in `FILE`, which never places calls; repeatable", files(&o.dno))
	flags.BoolVar(&o.allowVerified, "allow-verified", false, "apply -allow only to callers whom STIR or a -trust trunk vouches for")
}

func (s *screen) setUpLists() (err error) {
	if s.plan, err = dialplan.New(s.country); err != nil {
		return inFlag("-country", err)
	}
	if s.plan.CountryCode() != "" {
		s.trusted.Plan = s.plan
	} else {
		s.observers = append(s.observers, s.warnOfNationalNumbers())
	}
	if s.allowVerified {
		s.policy.AllowProof = sipmsg.Asserted
	}
	if s.policy.DoNotOriginate, err = s.list("dno", s.dno); err != nil {
		return err
	}
	if s.policy.Block, err = s.list("block", s.block); err != nil {
		return err
	}
	s.policy.Allow, err = s.list("allow", s.allow)
	return err
}

func (s *screen) list(name string, paths []string) (*sipguard.List, error) {
	list, logger := new(sipguard.List), s.logger.With("flag", "-"+name)
	s.meters.gauge(name+"_list_entries", "Entries in the "+name+" list.", list.Len)
	if len(paths) == 0 {
		return list, nil
	}
	return list, s.files.Load("-"+name, func() error {
		err := listfile.Reload(list, paths, listfile.Config{Plan: s.plan, Logger: logger})
		if errors.Is(err, listfile.ErrNoCountry) {
			return fmt.Errorf("%w: give -country", err)
		}
		return err
	})
}

// warnOfNationalNumbers returns an observer that tells the operator, once, why lists miss callers.
func (s *screen) warnOfNationalNumbers() func(context.Context, sipguard.Decision) {
	var warned atomic.Bool
	return func(ctx context.Context, d sipguard.Decision) {
		if !warned.Load() && dialplan.LooksNational(d.Caller.Identity) && !warned.Swap(true) {
			s.logger.WarnContext(ctx, "callers come with national numbers, which match no listed number: set -country",
				"caller", fmt.Sprintf("%.64s", d.Caller.Identity))
		}
	}
}
