// Package flagfile sets a server's flags from its environment and from a file, so that a password
// need not stand on a command line, where every user of the machine can read it.
package flagfile

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
)

// Parse adds the flag -config and parses args. A flag that they do not set is taken from a variable
// such as SIPSCREEN_LOG_LEVEL, named after the set and the flag, or else from the file. Like the
// set's own Parse, it writes any error to the set's output.
func Parse(flags *flag.FlagSet, args []string) error {
	path := flags.String("config", "", "read further flags from `FILE`, one a line; "+variable(flags, "log-level")+" and the like work too")
	if err := flags.Parse(args); err != nil {
		return err
	}
	err := fromEnvironment(flags)
	if err == nil && *path != "" {
		err = fromFile(flags, *path)
	}
	if err != nil {
		_, _ = fmt.Fprintf(flags.Output(), "%s: %v\n", flags.Name(), err) // there is nowhere else to report to
	}
	return err
}

func variable(flags *flag.FlagSet, name string) string {
	return strings.ToUpper(flags.Name() + "_" + strings.ReplaceAll(name, "-", "_"))
}

func given(flags *flag.FlagSet) map[string]bool {
	names := map[string]bool{}
	flags.Visit(func(f *flag.Flag) { names[f.Name] = true })
	return names
}

// fromEnvironment takes each line of a variable for one use of its flag.
func fromEnvironment(flags *flag.FlagSet) (err error) {
	set := given(flags)
	flags.VisitAll(func(f *flag.Flag) {
		for value := range strings.Lines(os.Getenv(variable(flags, f.Name))) {
			if value = strings.TrimSpace(value); err == nil && value != "" && !set[f.Name] {
				if err = flags.Set(f.Name, value); err != nil {
					err = fmt.Errorf("%s: %w", variable(flags, f.Name), err)
				}
			}
		}
	})
	return err
}

func fromFile(flags *flag.FlagSet, path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("-config: %w", err)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	set := given(flags)
	for number, line := range textfile.Lines(text) {
		name, value, err := cutSetting(flags, line)
		if err == nil && !set[name] {
			err = flags.Set(name, value)
		}
		if err != nil {
			return fmt.Errorf("%s: line %d: %w", path, number, err)
		}
	}
	return nil
}

// cutSetting reads "name value", "name = value" or "-name value". Its errors quote no value, which
// may be a secret.
func cutSetting(flags *flag.FlagSet, line string) (name, value string, err error) {
	name = strings.TrimLeft(line, "-")
	if i := strings.IndexFunc(name, func(r rune) bool { return r == '=' || r == ':' || textfile.IsBlank(r) }); i >= 0 {
		name, value = name[:i], strings.TrimFunc(name[i:], textfile.IsBlank)
	}
	if value != "" && (value[0] == '=' || strings.HasPrefix(value, ": ")) {
		value = strings.TrimFunc(value[1:], textfile.IsBlank)
	}
	f := flags.Lookup(strings.ReplaceAll(strings.ToLower(name), "_", "-"))
	if f == nil {
		return "", "", fmt.Errorf("there is no flag -%.24s", name)
	}
	if f.Name == "config" {
		return "", "", errors.New("one file cannot name another")
	}
	if value, err = unquote(value); err != nil || value != "" {
		return f.Name, value, err
	}
	if b, ok := f.Value.(interface{ IsBoolFlag() bool }); !ok || !b.IsBoolFlag() {
		return "", "", fmt.Errorf("-%s needs a value", f.Name)
	}
	return f.Name, "true", nil
}

// unquote removes a comment, and the quotes that keep a " #" from starting one.
func unquote(value string) (string, error) {
	for _, quotes := range [][2]string{{`"`, `"`}, {"'", "'"}, {"“", "”"}} {
		if rest, ok := strings.CutPrefix(value, quotes[0]); ok {
			inside, after, closed := strings.Cut(rest, quotes[1])
			if !closed || textfile.StripComment(after) != "" {
				return "", errors.New("the value's quotes do not enclose it")
			}
			return inside, nil
		}
	}
	return textfile.StripComment(value), nil
}
