package main

import (
	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

func (s *screen) newGuard() (*sipguard.Guard, error) {
	config := sipguard.Config{
		Emergency: s.emergency,
		Exempt:    isPing,
		Trust:     s.trusted,
		DryRun:    s.dryRun,
		Observe:   s.meters.observe,
		Logger:    s.logger,
	}
	if s.allowVerified {
		config.AllowProof = sipmsg.Asserted
	}
	var err error
	if config.Block, err = s.list("block", s.block); err != nil {
		return nil, err
	}
	if config.Allow, err = s.list("allow", s.allow); err != nil {
		return nil, err
	}
	if s.viprKeys != "" {
		if config.Tickets, err = s.border(); err != nil {
			return nil, err
		}
		config.NeedsTicket = onTrunk
	}
	reject := s.rejection()
	if config.Strangers, err = s.strangers(reject); err != nil {
		return nil, err
	}
	return sipguard.New(reject, config)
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

func (s *screen) border() (*vipr.Border, error) {
	keys, err := vipr.LoadKeyring(s.viprKeys, vipr.KeyringConfig{})
	if err != nil {
		return nil, inFlag("-vipr-keys", err)
	}
	s.files = append(s.files, reloadable{"-vipr-keys", func() error { return keys.Reload(s.viprKeys) }})
	return vipr.NewBorder(keys, vipr.BorderConfig{Logger: s.logger})
}

func onTrunk(req sipmsg.Request) bool {
	return req.Origin().Transport.Secure()
}

// isPing reports whether a neighbour only asks if this server is up. That rings no phone.
func isPing(req sipmsg.Request) bool {
	if req.Method() != "OPTIONS" || onTrunk(req) {
		return false
	}
	uri, err := sipmsg.ParseURI(req.RequestURI())
	return err == nil && uri.Host() != "" && uri.User() == ""
}
