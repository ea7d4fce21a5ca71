package calllog

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// readCall reads a row of our own format.
func (r *reader) readCall(line int, row row) error {
	if err := row.check(); err != nil {
		return err
	}
	call := Call{Line: line}
	a, e := &call.Attempt, &call.Ending
	var errs [8]error
	a.Time, errs[0] = parseTime(row.get(fieldStart), r.DayFirst)
	a.Outward, errs[1] = parseDirection(row.get(fieldDirection))
	a.Caller.Identity, errs[2] = r.namedParty("caller", row.get(fieldCaller))
	a.Callee, errs[3] = r.namedParty("callee", row.get(fieldCallee))
	a.Attestation, errs[4] = parseAttestation(row.get(fieldAttestation))
	e.Duration, errs[5] = parseSeconds(row.get(fieldSeconds))
	e.Reported, errs[6] = parseUnwanted(row.get(fieldUnwanted))
	e.Status, errs[7] = parseStatus(row.get(fieldStatus), e.Duration > 0)
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	if a.Route, call.End = row.get(fieldSource), a.Time.Add(e.Duration); a.Attestation == "A" {
		a.Caller.Proof = sipmsg.Signed
	}
	e.Reported = e.Reported || e.Status == 607
	r.add(call)
	return nil
}

// namedParty takes no word for a party, except one for a withheld number: a column is out of place.
func (r *reader) namedParty(role, text string) (sipmsg.Identity, error) {
	id, err := r.party(text)
	switch {
	case err != nil:
		return sipmsg.Identity{}, fmt.Errorf("the %s: %w", role, err)
	case text == "" && role == "callee":
		return sipmsg.Identity{}, errors.New("the callee is missing")
	case !id.IsNumber() && !id.IsWithheld() && !strings.ContainsAny(text, ":@") && strings.Trim(bare(text), "0123456789*#-.()/ ") != "":
		return sipmsg.Identity{}, fmt.Errorf("the %s %.40q is no number or URI", role, text)
	}
	return id, nil
}

func parseDirection(text string) (outward bool, err error) {
	switch strings.ToLower(text) {
	case "in", "inbound", "incoming":
		return false, nil
	case "out", "outbound", "outgoing", "outward":
		return true, nil
	}
	return false, fmt.Errorf("the direction %.40q is not in or out", text)
}

func isNothing(text string) bool {
	switch strings.ToLower(text) {
	case "", "-", "none", "null", "n/a", "na", `\n`:
		return true
	}
	return false
}

func parseAttestation(text string) (string, error) {
	if level := strings.ToUpper(text); level == "A" || level == "B" || level == "C" {
		return level, nil
	} else if isNothing(text) {
		return "", nil
	}
	return "", fmt.Errorf("the attestation %.40q is not A, B, C or nothing", text)
}

func parseUnwanted(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "1", "1.0", "true", "yes", "y":
		return true, nil
	case "0", "0.0", "false", "no", "n":
	default:
		if !isNothing(text) {
			return false, fmt.Errorf("unwanted is %.40q, not 1 or 0", text)
		}
	}
	return false, nil
}

func parseStatus(text string, answered bool) (int, error) {
	switch {
	case isNothing(text) && answered:
		return 200, nil
	case isNothing(text):
		return 487, nil
	}
	code, _, _ := strings.Cut(strings.TrimSuffix(text, ".0"), " ")
	status, err := strconv.Atoi(code)
	if err != nil || status < 200 || status > 699 {
		return 0, fmt.Errorf("the status %.40q is no final SIP status", text)
	}
	return status, nil
}
