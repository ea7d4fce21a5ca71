package proxy

// ForgetEnded does what some minutes do to the dialogs that have ended.
func (p *Proxy) ForgetEnded() {
	p.locked(func() { p.dialogs.ended, p.dialogs.endedBefore = nil, nil })
}
