package setting

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// An Amount is a size, a rate or a span of time in a config.
type Amount interface {
	int | int64 | float64 | time.Duration
}

// Default gives a field that is zero its default, and refuses one that is negative. name is for
// the error, as in "captcha: Config.MaxRate".
func Default[T Amount](field *T, name string, value T) error {
	*field = cmp.Or(*field, value)
	switch {
	case *field < 0:
		return fmt.Errorf("%s is negative: %v", name, *field)
	case math.IsNaN(float64(*field)):
		return fmt.Errorf("%s is not a number", name)
	}
	return nil
}
