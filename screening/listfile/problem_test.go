package listfile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/screening/listfile"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestDoubtfulRowIsReportedWithItsLine(t *testing.T) {
	for row, want := range map[string]struct {
		cause   string
		skipped bool
	}{
		"5550144":                  {"no possible number", true},
		"1.2026E+10":               {"rounded", true},
		"^(1|\\+1)900.*":           {"pattern", true},
		"+1202555010O":             {"is not a number", true},
		"2025550100-2025550199":    {"no possible number", true},
		"sip:b*@example.net":       {"no sip", true},
		"2025550170 to 2025550179": {"is a range", true},
		"44 2025550144":            {"and a count", false},
		"+493023125042 12":         {"and a count", false},
		"//+12025550144":           {"only # starts", false},
		"n/a":                      {"is not a number", true},
		"+1900":                    {"prefix ends in *", false},
		"+1202555014.":             {"prefix ends in *", false},
		"+2025550142":              {"country code", false},
	} {
		for line, file := range map[int]string{2: "number\n" + row + "\n+12025550142\n", 4: "number,note\n+12025550142,\"a\nb\"\n" + row + ",c\n"} {
			list, problems, err := listfile.Parse([]byte(file), in("US"))
			require.NoError(t, err, file)
			assert.True(t, has(list, "+12025550142"))
			require.Len(t, problems, 1, file)
			assert.Equal(t, line, problems[0].Line, file)
			assert.Contains(t, problems[0].Cause, want.cause, file)
			assert.Equal(t, want.skipped, problems[0].Skipped, file)
		}
	}
}

func TestRowThatMayNotBeMeantIsReported(t *testing.T) {
	for file, want := range map[string]string{
		"2025550142\n;2025550143\n": `line 2: ";2025550143" was read as an entry`,
		"number,action\n2025550142,block\n2025550143,allow\n2025550144,allow\n": `line 3: "allow" is the opposite`,
		"Private\n2025550142\n":          `line 1: "Private" is not a number`,
		"[\n\"2025550142\",\n\"n/a\"\n]": `line 3: "n/a" is not a number`,
	} {
		_, problems, err := listfile.Parse([]byte(file), in("US"))
		require.NoError(t, err, file)
		require.Len(t, problems, 1, file)
		assert.Contains(t, problems[0].String(), want)
	}
}

func TestColumnOfCountryCodesCounts(t *testing.T) {
	list, problems, err := listfile.Parse([]byte("country_code,number\n44,2079460142\n1,2025550143\n+33,0199001234\n"), in("US"))
	require.NoError(t, err)
	assert.Empty(t, problems)
	assert.True(t, has(list, "+442079460142") && has(list, "+12025550143") && has(list, "+33199001234"))
}

func TestUnusableFileIsRefused(t *testing.T) {
	for file, cause := range map[string]string{
		"nonsense\n":                        "line 1",
		"Who,Why\n1.2026E+10,x\n":           "line 2",
		"number\n5550142\n5550143\n":        "line 2",
		"<html>\n<p>Not found</p>":          "no row is usable",
		"<!DOCTYPE html>\nbuild 2025550142": "web page",
		`["+12025550142", "+1202`:           "cut off",
		`{"id": "2025550142"}`:              "no field",
		"PK\x03\x04\x14\x00":                "save it as CSV",
		"BEGIN:VCARD\nEND:VCARD\n":          "no telephone",
	} {
		list, _, err := listfile.Parse([]byte(file), in("US"))
		assert.Nil(t, list)
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, file)
		assert.ErrorContains(t, err, cause, file)
	}
	_, _, err := listfile.Parse([]byte("number,note\n2025550142,x\n"), listfile.Config{})
	assert.ErrorIs(t, err, listfile.ErrNoCountry)
}
