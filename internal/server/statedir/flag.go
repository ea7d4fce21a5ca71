package statedir

import "fmt"

// InFlag names the flag that an error is about. It returns nil for nil.
func InFlag(flag string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", flag, err)
}
