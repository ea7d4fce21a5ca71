package proxy

// Tick does at once what is due.
func (p *Proxy) Tick() {
	p.locked(func() { p.tick(p.gate.Now()) })
}
