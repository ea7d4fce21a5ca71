package dialplan_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/nyaruka/phonenumbers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func Example() {
	plan, _ := dialplan.New("US")
	for _, text := range []string{"sip:2025550100@example.com", "sip:011442079460142@example.com", "sip:101@example.com"} {
		uri, _ := sipmsg.ParseURI(text)
		fmt.Println(plan.Identity(uri))
	}
	// Output:
	// +12025550100
	// +442079460142
	// sip:101@example.com
}

func TestURIsAreReadAsTrunksWriteThem(t *testing.T) {
	for country, cases := range map[string]map[string]string{
		"US": {
			"sip:2025550142@h": "+12025550142", "sip:12025550142@h": "+12025550142", "sip:202-555-0142@h": "+12025550142",
			"sip:(202)%20555-0142@h": "+12025550142", "tel:2025550142": "+12025550142",
			"sip:011442079460142@h": "+442079460142", "sip:00442079460142@h": "+442079460142", "sip:442079460142@h": "+442079460142",
			"sip:01112025550142@h": "+12025550142", "sip:33199000142@h": "+33199000142",
			"sip:2025550142;isup-oli=62;verstat=No-TN-Validation@h": "+12025550142",
			"sip:4532123456@h": "+14532123456", // not Copenhagen
			"sip:1234567890@h": "+11234567890", "sip:0000000000@h": "+10000000000",
			"tel:5550142;phone-context=+1-202": "+12025550142", "tel:2025550142;phone-context=+1": "+12025550142",
			"tel:2025550142;phone-context=+1202":                        "+12025550142",
			"sip:2025550142;phone-context=ims.example.net@h;user=phone": "+12025550142",
			"sip:02079460142;phone-context=%2B44@h":                     "+442079460142", "sip:2079460142@h;phone-context=+44": "+442079460142",
			"sip:1900@h": "", "sip:911@h": "", "sip:5550142@h": "", "sip:alice@h": "", "sip:h": "", "sip:*67@h": "",
			"tel:101;phone-context=+12025550100": "", "tel:2025550142;phone-context=+999": "", "sip:266696687@h": "",
		},
		"DE": {
			"sip:03023125142@h": "+493023125142", "sip:493023125142@h": "+493023125142", "sip:00493023125142@h": "+493023125142",
			"sip:3023125142@h": "+493023125142", "sip:442079460142@h": "+442079460142", "sip:12025550142@h": "+12025550142",
			"sip:33199000142@h": "+33199000142", "sip:3012@h": "", "sip:49301@h": "", "sip:301234@h": "",
		},
		"GB": {
			"sip:02079460142@h": "+442079460142", "sip:01134960142@h": "+441134960142", "sip:07700900142@h": "+447700900142",
			"sip:447700900142@h": "+447700900142", "sip:2079460142@h": "+442079460142", "sip:0012025550142@h": "+12025550142",
		},
		"IT": {
			"sip:0255550142@h": "+390255550142", "sip:390255550142@h": "+390255550142", "sip:00390255550142@h": "+390255550142",
			"sip:3931234567@h": "+393931234567", "sip:12025550142@h": "+12025550142",
		},
		"AU": {"sip:0255500142@h": "+61255500142", "sip:0011442079460142@h": "+442079460142", "sip:61255500142@h": "+61255500142"},
		"IN": {"sip:9123456789@h": "+919123456789", "sip:6591234567@h": "+916591234567"},
		"RU": {"sip:84951234567@h": "+74951234567", "sip:810442079460142@h": "+442079460142", "sip:88001234567@h": "+78001234567"},
		"":   {"sip:2025550142@h": "", "sip:00442079460142@h": "", "tel:02079460142;phone-context=+44": "+442079460142"},
	} {
		plan := must(dialplan.New(country))
		for text, want := range cases {
			uri := must(sipmsg.ParseURI(text))
			if want == "" {
				want = uri.Identity().String()
			}
			assert.Equal(t, want, plan.Identity(uri).String(), "%s in %q", text, country)
		}
	}
}

func TestPrefixes(t *testing.T) {
	for _, tt := range []struct{ country, written, want string }{
		{"FR", "01 99", "+33199"}, {"FR", "0033199", "+33199"}, {"FR", "33199", "+33199"}, {"FR", "199", ""}, {"FR", "0", ""},
		{"US", "900", "+1900"}, {"US", "1-900", "+1900"}, {"US", "01144", "+44"}, {"US", "011", ""}, {"US", "1", ""},
		{"IT", "02", "+3902"}, {"IT", "393", ""}, {"", "900", ""}, {"", "+1 900", "+1900"}, {"US", "9x", ""},
	} {
		got, ok := must(dialplan.New(tt.country)).Prefix(tt.written)
		assert.Equal(t, tt.want, got, "%v", tt)
		assert.Equal(t, tt.want != "", ok, "%v", tt)
	}
}

func TestClasses(t *testing.T) {
	plan := must(dialplan.New(""))
	for class, numbers := range map[dialplan.Class]string{
		dialplan.NoNumber:    "sip:alice@example.com +266696687",
		dialplan.Impossible:  "+11235550100 +12021550100 +19115550100 +1202555010 +120255501000 +9991234567 +1 +52 +0123",
		dialplan.Unallocated: "+12995550100 +447700900142 +4402079460142 +5215512345678",
		dialplan.Premium:     "+19005550100 +449098790142",
		dialplan.Ordinary:    "+12025550100 +18005550100 +390255550142",
	} {
		for number := range strings.FieldsSeq(numbers) {
			assert.Equal(t, class.String(), plan.Classify(sipmsg.MustParseIdentity(number)).String(), number)
		}
	}
}

func TestNewSaysWhatWasMeant(t *testing.T) {
	for country, want := range map[string]string{"UK": "mean GB", "+1": "mean US", "49": "mean DE", "Narnia": "such as US", "001": "mean US"} {
		_, err := dialplan.New(country)
		assert.ErrorContains(t, err, want)
	}
	assert.Equal(t, "49", must(dialplan.New(" de")).CountryCode())
}

func TestEveryRegionsExamplesReadBack(t *testing.T) {
	for region := range phonenumbers.GetSupportedRegions() {
		plan := must(dialplan.New(region))
		for _, kind := range []phonenumbers.PhoneNumberType{phonenumbers.FIXED_LINE, phonenumbers.MOBILE} {
			example := phonenumbers.GetExampleNumberForType(region, kind)
			if example == nil {
				continue
			}
			want := phonenumbers.Format(example, phonenumbers.E164)
			for _, written := range []string{want, want[1:], phonenumbers.Format(example, phonenumbers.NATIONAL)} {
				if written == "09 15-2345-6789" {
					written = "011 15-2345-6789" // phonenumbers misprints Argentina's
				}
				got, _ := plan.Number(written)
				assert.Equal(t, want, got.String(), "%s in %s", written, region)
			}
		}
	}
}

func TestTablesAgreeWithPhonenumbers(t *testing.T) {
	plan, regions := must(dialplan.New("")), slices.Sorted(maps.Keys(phonenumbers.GetSupportedRegions()))
	testenv.Property(t, func(t *rapid.T) {
		example := phonenumbers.GetExampleNumber(rapid.SampledFrom(regions).Draw(t, "region"))
		for range 20 {
			text := phonenumbers.Format(example, phonenumbers.E164)
			kept := rapid.IntRange(4, len(text)).Draw(t, "kept")
			text = text[:kept] + rapid.StringMatching(fmt.Sprintf(`\d{%d,%d}`, len(text)-kept, len(text)-kept+1)).Draw(t, "rest")
			number, err := phonenumbers.Parse(text, "")
			if err != nil || phonenumbers.Format(number, phonenumbers.E164) != text {
				continue // it has mended the number
			}
			class := plan.Classify(sipmsg.MustParseIdentity(text))
			require.Equal(t, phonenumbers.IsValidNumber(number), class >= dialplan.Premium, text)
		}
	})
}

func FuzzIdentity(f *testing.F) {
	f.Add("tel:5550142;phone-context=+1-202")
	f.Add("sip:0111523456789@h")
	plans := []*dialplan.Plan{must(dialplan.New("US")), must(dialplan.New("AR")), must(dialplan.New(""))}
	f.Fuzz(func(t *testing.T, text string) {
		uri, err := sipmsg.ParseURI(text)
		if err != nil {
			return
		}
		for _, plan := range plans {
			id := plan.Identity(uri)
			require.True(t, id == uri.Identity() || id.IsNumber())
			require.LessOrEqual(t, plan.Classify(id), dialplan.Ordinary)
		}
	})
}

func BenchmarkIdentity(b *testing.B) {
	for _, tt := range []struct{ country, user string }{{"US", "+12025550142"}, {"US", "2025550142"}, {"GB", "02079460142"}, {"AU", "0255500142"}} {
		plan, uri := must(dialplan.New(tt.country)), must(sipmsg.ParseURI("sip:"+tt.user+"@example.net"))
		b.Run(tt.country+tt.user, func(b *testing.B) {
			for b.Loop() {
				plan.Identity(uri)
			}
		})
	}
}
