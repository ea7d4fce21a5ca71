package main

import (
	"flag"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

type listOptions struct {
	country, block, allow string
	allowVerified         bool
}

func (o *options) registerLists(flags *flag.FlagSet) {
	flags.StringVar(&o.country, "country", "", "read national numbers, in calls and lists, as the ISO 3166 region `CC` writes them")
	flags.StringVar(&o.block, "block", "", "reject the callers in `FILE`")
	flags.StringVar(&o.allow, "allow", "", "pass the callers in `FILE`")
	flags.BoolVar(&o.allowVerified, "allow-verified", false, "apply -allow only to callers whom STIR or a -trust trunk vouches for")
}

func (s *screen) setUpLists() (err error) {
	if s.plan, err = dialplan.New(s.country); err != nil {
		return inFlag("-country", err)
	}
	if s.country != "" {
		s.trusted.Plan = s.plan
	}
	if s.allowVerified {
		s.policy.AllowProof = sipmsg.Asserted
	}
	if s.policy.Block, err = s.list("block", s.block); err != nil {
		return err
	}
	s.policy.Allow, err = s.list("allow", s.allow)
	return err
}

func (s *screen) list(name, path string) (*sipguard.List, error) {
	list := new(sipguard.List)
	s.meters.gauge(name+"_list_entries", "Entries in the "+name+" list.", list.Len)
	if path == "" {
		return list, nil
	}
	return list, s.loadAndWatch("-"+name, func() error {
		err := list.Reload(path)
		if err == nil && list.Len() == 0 {
			s.logger.Warn("the list is empty", "flag", "-"+name, "file", path)
		}
		return err
	})
}
