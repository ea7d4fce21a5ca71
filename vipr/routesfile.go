package vipr

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/sipguard/sipguard/internal/storage/atomicfile"
	"github.com/sipguard/sipguard/internal/textfile"
)

const (
	routesFormat  = "vipr-routes"
	routesVersion = "1"
)

// ParseRoutes reads the content of a routes file: its version, then a line with
// number, domain and ticket for each route.
//
//	vipr-routes 1
//	+12025550100 example.net AAEAED8lBOBPiUHTmgwDBegsMwEAAgAE...
//
// Blank lines, # comments, line ends and a byte-order mark make no difference.
// Expired routes are left out, and a later version of the format is refused.
func ParseRoutes(data []byte, config RoutesConfig) (*Routes, error) {
	r, err := NewRoutes(config)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("vipr: routes file: %w", err)
	}
	versioned := false
	for number, line := range textfile.Lines(text) {
		if fields := strings.FieldsFunc(textfile.StripComment(line), textfile.IsBlank); versioned {
			err = r.addLine(fields)
		} else {
			versioned, err = true, checkRoutesVersion(fields)
		}
		if err != nil {
			return nil, fmt.Errorf("%w, on line %d", err, number)
		}
	}
	if !versioned {
		return nil, checkRoutesVersion(nil)
	}
	return r, nil
}

func checkRoutesVersion(fields []string) error {
	if len(fields) != 2 || fields[0] != routesFormat {
		return fmt.Errorf("vipr: %w routes file: it must start with %q", ErrMalformed, routesFormat+" "+routesVersion)
	}
	if fields[1] != routesVersion {
		return fmt.Errorf("vipr: %w routes file version %.10q: this release reads version %s", errors.ErrUnsupported, fields[1], routesVersion)
	}
	return nil
}

func (r *Routes) addLine(fields []string) error {
	if len(fields) != 3 {
		return fmt.Errorf("vipr: %w route: want a number, a domain and a ticket", ErrMalformed)
	}
	route, err := r.Add(fields[1], fields[2])
	if errors.Is(err, ErrExpired) {
		return nil
	}
	if err != nil {
		return err
	}
	if number, _ := canonicalNumber(fields[0]); number != route.Ticket.Number {
		return fmt.Errorf("vipr: %w route: the ticket is for %s, not %.64q", ErrMalformed, route.Ticket.Number, fields[0])
	}
	return nil
}

// LoadRoutes reads a routes file, whose format [ParseRoutes] describes.
func LoadRoutes(path string, config RoutesConfig) (*Routes, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("vipr: %w", err)
	}
	r, err := ParseRoutes(data, config)
	if err != nil {
		return nil, fmt.Errorf("%w (in %s)", err, path)
	}
	return r, nil
}

// Save writes the routes that have not expired to a file, atomically and with mode 0600.
func (r *Routes) Save(path string) error {
	r.saving.Lock()
	defer r.saving.Unlock()
	if err := atomicfile.Write(path, r.Export(), 0o600); err != nil {
		return fmt.Errorf("vipr: %w", err)
	}
	return nil
}

// Export returns what [Routes.Save] would write.
func (r *Routes) Export() []byte {
	data := fmt.Appendln(nil, routesFormat, routesVersion)
	for _, entry := range r.entries(readClock(r.config.Now)) {
		for _, route := range []*Route{&entry.route, entry.renewal} {
			if route != nil {
				data = fmt.Appendln(data, route.Ticket.Number, route.Domain, route.Ticket.Value)
			}
		}
	}
	return data
}
