package adapter

// NeedsContact reports whether a request with this method must say where its sender is reached.
// MESSAGE and PUBLISH, for two, should not.
func NeedsContact(method string) bool {
	switch method {
	case "INVITE", "UPDATE", "SUBSCRIBE", "NOTIFY", "REFER":
		return true
	}
	return false
}
