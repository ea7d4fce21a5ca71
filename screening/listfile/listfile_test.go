package listfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/screening/listfile"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func in(country string) listfile.Config {
	return listfile.Config{Plan: must(dialplan.New(country))}
}

func has(l *sipguard.List, identity string) bool {
	return l.Contains(sipmsg.MustParseIdentity(identity))
}

func Example() {
	plan, _ := dialplan.New("US")
	file := "Number,Note\n(202) 555-0142,Roof offers\n555-0143,Survey\n"
	list, problems, _ := listfile.Parse([]byte(file), listfile.Config{Plan: plan})
	fmt.Println(list.Contains(sipmsg.MustParseIdentity("+12025550142")))
	fmt.Println(problems[0])
	// Output:
	// true
	// line 3: "555-0143" is no possible number; it may lack an area code, or a * after a prefix
}

func TestEveryLayoutGivesTheSameTwoCallers(t *testing.T) {
	const table = "Spam, März 2026\n\nName,Phone,Reported\n\"Müller, A\",(202) 555-0142,2026-03-02\nAnonymous,1-202-555-0143,3/2/2026\n"
	for name, file := range map[string]string{
		"table":            table,
		"semicolons":       strings.ReplaceAll(table, ",", ";"),
		"tabs":             strings.ReplaceAll(table, ",", "\t"),
		"bars":             strings.ReplaceAll(table, ",", " | "),
		"Windows-1252":     strings.NewReplacer("ä", "\xe4", "ü", "\xfc", "\n", "\r\n").Replace(table),
		"UTF-16":           must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(table)),
		"joined":           table + "Name,Phone,Reported\n,,\n",
		"separator's note": "sep=;\nnumber;note\n2025550142;a, b\n2025550143;c\n",
		"one line":         "+12025550142,2025550143",
		"spaces":           "+12025550142 +12025550143",
		"ragged lines":     "2025550142, 2025550143,\n2025550142\n",
		"notes":            "2025550142 Roof offers\nPat: (202) 555-0143\n",
		"comments":         "# a, b\n202.555.0142 # call 2025550177, please\n011 1 202 555 0143#x\n",
		"numbered rows":    "#,Phone\n1,2025550142\n2,2025550143\n",
		"quantities":       "n,x\n\"2,025,550,142\",a\n2025550143.0,b\n2.025550143E+09,c\n",
		"thousands":        "Phone;Note\n2.025.550.142;a\n2.025.550.143;b\n",
		"kept as text":     "=\"2025550142\",a\n'2025550143,b\n",
		"a number in note": "number,note\n2025550142,2025550177\n2025550143,\n",
		"times and ids":    "id,timestamp,caller,ip\n4045550177,1772438460,2025550142,192.168.100.1\n4045550178,1772438461,2025550143,192.168.100.2\n",
		"a broken line":    "2025550142,\"two\n2025550177,lines\"\n2025550143,x\n",
		"a stray quote":    "2025550142,\"5 inch\n2025550143,x\n",
		"extensions":       "202-555-0142 x12\n202 555 0143 ext. 7\n",
		"URIs":             "sip:2025550142@trunk.example;user=phone\n<tel:202-555-0143>\n",
		"Google":           "First Name,Notes,Phone 1 - Label,Phone 1 - Value,Phone 2 - Value\nPat,2025550177,Mobile,+1 202-555-0142 ::: 2025550143,\nKim,,,,\n",
		"Outlook":          "First Name,Home Phone,Mobile Phone\nPat,2025550142,\nKim,,2025550143\nLee,,\n",
		"Outlook in full":  "First Name,Car Phone,Company Main Phone,Home Phone\nPat,2025550142,,\nKim,,2025550143,2025550143\n",
		"German Outlook":   "Vorname;Telefon geschäftlich;Mobiltelefon\nPat;2025550142;\nKim;;2025550143\n",
		"bullets":          "* +12025550142\n- \"202-555-0143\"\n",
		"numbered lines":   "20. 202-555-0142\n44) 2025550143\n",
		"Asterisk":         "/blacklist/2025550142    : Roof\ndatabase put blacklist 2025550143 1\n",
		"names":            "\"Roof Co\" <2025550142>\nPat <sip:+12025550143@example.net>\n",
		"dates":            "+12025550142 2026-03-02\n2025550143 3/2/2026 Roof\n",
		"a name with #":    "Name,Number\n#1 Roofing,2025550142\nPat,2025550143\n#Kim,2025550177\n",
		"JSON list":        `["+12025550142", 2025550143]`,
		"JSON records":     `{"version": "2025550177", "spam": [{"phoneNumber": "2025550142", "tags": ["a"]}, {"seen": 2025550177, "phoneNumber": "2025550143"}]}`,
		"JSON lines":       "{\"number\": \"2025550142\"}\n{\"number\": \"2025550143\"}\n",
		"Fritz!Box":        `<?xml version="1.0" encoding="iso-8859-1"?><phonebook><number type="home">2025550142</number><number>2025550143</number><mod_time>2025550177</mod_time></phonebook>`,
		"vCard 2.1":        "BEGIN:VCARD\r\nVERSION:2.1\r\nTEL;CELL;PREF:202-555-0142\r\nNOTE:2025550177\r\nEND:VCARD\r\nBEGIN:VCARD\r\nTEL;HOME:2025550143",
		"vCard 4":          "BEGIN:VCARD\nitem1.TEL;VALUE=uri;TYPE=\"voice,home\":tel:+1-202-\n 555-0142;ext=5\ntel;type=CELL:2025550143\nEND:VCARD\n",
	} {
		t.Run(name, func(t *testing.T) {
			list, problems, err := listfile.Parse([]byte(file), in("US"))
			require.NoError(t, err)
			assert.Empty(t, problems)
			assert.Equal(t, 2, list.Len())
			assert.True(t, has(list, "+12025550142") && has(list, "+12025550143"))
		})
	}
}

func TestPrefixesAsPeopleWriteThem(t *testing.T) {
	for _, line := range []string{
		"+33199######", "+33 1 99 ## ## ##", "0199###### # Paris", "01 99*", "0033199*", "+33199XXXXXX", "01 99 xx xx xx", "0199??????",
		"_0199.", "_+33199XXXXXX", "_0199!", `^\+33199.*`, `^0199\d{6}$`, "0199%",
		"01 99 ** ** **", "0199......", "0199…", "+33199______", "^0199", "Préfixe;Zone;Appels\n0199;Paris;0198", "prefix\n+33199",
		"name,prefix\nParis,+33199######", "0199######;Paris",
	} {
		list, problems, err := listfile.Parse([]byte(line), in("FR"))
		require.NoError(t, err, line)
		assert.Empty(t, problems, line)
		assert.True(t, has(list, "+33199000142"), line)
		assert.False(t, has(list, "+33198000142"), line)
	}
}

func TestDatesAreNoGermanNumbers(t *testing.T) {
	list, problems, err := listfile.Parse([]byte("02.03.2026;030 23125142\n2026-03-02;+49 (0)30 23125143\n"), in("DE"))
	require.NoError(t, err)
	assert.Empty(t, problems)
	assert.True(t, list.Len() == 2 && has(list, "+493023125142") && has(list, "+493023125143"))
}

func TestFileWithNoRowsIsAnEmptyList(t *testing.T) {
	for _, file := range []string{"", "# nobody yet\n", "number,description\n", ",,\n"} {
		list, problems, err := listfile.Parse([]byte(file), listfile.Config{})
		require.NoError(t, err, file)
		assert.Zero(t, list.Len()+len(problems), file)
	}
}

func TestUserPicksAmongColumnsOfNumbers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "calls#1.csv")
	require.NoError(t, os.WriteFile(path, []byte("caller,called\n2025550142,2025550177\n2025550143,2025550177\n"), 0o600))
	_, _, err := listfile.Load([]string{path}, in("US"))
	assert.ErrorIs(t, err, listfile.ErrColumns)
	assert.ErrorContains(t, err, `1 ("caller") and 2 ("called")`)
	for pick, want := range map[string]int{"#Caller": 2, "#2": 1, "#1,called": 3} {
		list, _, err := listfile.Load([]string{path + pick}, in("US"))
		require.NoError(t, err)
		assert.Equal(t, want, list.Len(), pick)
	}
	_, _, err = listfile.Load([]string{path + "#source"}, in("US"))
	assert.ErrorContains(t, err, `no column "source"`)
}

func TestExceptionHoldsAcrossFiles(t *testing.T) {
	dir := t.TempDir()
	paths := []string{filepath.Join(dir, "ours"), filepath.Join(dir, "theirs")}
	require.NoError(t, os.WriteFile(paths[0], []byte("!(900) 555-0142\n"), 0o600))
	require.NoError(t, os.WriteFile(paths[1], []byte("900*\nanonymous\n"), 0o600))
	list, _, err := listfile.Load(paths, in("US"))
	require.NoError(t, err)
	assert.True(t, has(list, "+19005550143") && has(list, "+266696687") && !has(list, "+19005550142"))
}

func TestEntry(t *testing.T) {
	plan := in("US").Plan
	for text, want := range map[string]string{"(202) 555-0142": "+12025550142", "! 900*": "!+1900*", "Anonymous": "anonymous", "sip:*@example.net": "sip:*@example.net", "+1900": "", "": "", "!": "", "101": ""} {
		got, err := listfile.ParseEntry(text, plan)
		assert.Equal(t, want, got)
		assert.Equal(t, want == "", err != nil, text)
	}
}

func TestWhatTheStrictReaderTakesMeansTheSame(t *testing.T) {
	line := rapid.StringMatching(`(["'=]?(\+[1-9][0-9 .-]{0,13}\*?|tel:\+1[0-9]{3,10}(;x=1)?|sip:[a-c#*]{1,3}x@h(:5060)?(;p)?|anonymous)"?[,;]{0,2}( # [a-z0-9 ,;"]{0,12})?|# [a-z,"]{0,9}|)`)
	testenv.Property(t, func(t *rapid.T) {
		file := []byte(strings.Join(rapid.SliceOfN(line, 0, 8).Draw(t, "lines"), "\n"))
		agree(t, file)
	})
}

func agree(t require.TestingT, file []byte) {
	list, problems, err := listfile.Parse(file, listfile.Config{})
	if strict, strictErr := sipguard.ParseList(file); strictErr == nil {
		require.NoError(t, err)
		require.Equal(t, strict.Len(), list.Len())
		for _, problem := range problems {
			require.False(t, problem.Skipped, problem.String())
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("Title\nname;number\n\"a\nb\";+1 202 555 0142\n"))
	f.Add([]byte("BEGIN:VCARD\nTEL;CELL:+12025550142\n"))
	f.Add([]byte("+1900*#x\n!<sip:a@h>\n"))
	f.Fuzz(func(t *testing.T, file []byte) { agree(t, file) })
}

func BenchmarkMillionRows(b *testing.B) {
	for name, format := range map[string]string{"global": "+1%d\n", "spaced": "+1 %d\n", "table": "%d,2026-03-02,\"Loans (car, home)\"\n"} {
		var file []byte
		for i := range 1_000_000 {
			file = fmt.Appendf(file, format, 2_022_000_000+i*7)
		}
		config := in("US")
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				list, _, err := listfile.Parse(file, config)
				require.NoError(b, err)
				require.Equal(b, 1_000_000, list.Len())
			}
		})
	}
}
