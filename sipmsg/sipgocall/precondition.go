package sipgocall

import (
	"slices"
	"strings"

	"github.com/pion/sdp/v3"
)

// A reservation is a caller's quality-of-service precondition for one stream (RFC 3312). We reserve
// nothing ourselves, so only the caller's side can be unready.
type reservation struct {
	scope   string // "local" or "e2e", in the caller's words, or "" for no precondition
	awaited bool   // it is mandatory, and not yet met
}

func (b block) reservation() (r reservation) {
	for _, value := range b.values("des") {
		// The fields are the kind, the strength, the scope and the direction.
		if f := strings.Fields(value); len(f) == 4 && f[0] == "qos" && (f[2] == "local" || f[2] == "e2e") {
			r.scope = f[2]
			if f[2] == "e2e" {
				f[3] = "send" // the other direction is ours
			}
			met := slices.ContainsFunc(b.values("curr"), func(current string) bool {
				return current == "qos "+f[2]+" sendrecv" || current == "qos "+f[2]+" "+f[3]
			})
			r.awaited = r.awaited || f[1] == "mandatory" && f[3] != "none" && !met
		}
	}
	return r
}

// addTo writes the status as we see it, and asks to be told when the caller is ready (Section 7).
func (r reservation) addTo(media *sdp.MediaDescription) {
	scope, unready, awaited := "e2e", "send", "recv"
	switch r.scope {
	case "":
		return
	case "local":
		scope, unready, awaited = "remote", "none", "sendrecv"
		media.WithValueAttribute("curr", "qos local sendrecv").WithValueAttribute("des", "qos mandatory local sendrecv")
	}
	current := "sendrecv"
	if r.awaited {
		current = unready
		media.WithValueAttribute("conf", "qos "+scope+" "+awaited)
	}
	media.WithValueAttribute("curr", "qos "+scope+" "+current).WithValueAttribute("des", "qos mandatory "+scope+" sendrecv")
}

func isPrecondition(line string) bool {
	return strings.HasPrefix(line, "a=curr:") || strings.HasPrefix(line, "a=des:") || strings.HasPrefix(line, "a=conf:")
}
