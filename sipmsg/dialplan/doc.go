// Package dialplan reads telephone numbers as a country writes them. Trunks send 2025550100,
// 12025550100 and 011442079460142, while lists and signatures hold global numbers. Put a [Plan] in
// a sipmsg.Trust, and every defence that shares it sees the same caller and the same callee:
//
//	plan, err := dialplan.New("US")
//	trust := sipmsg.Trust{Networks: trunks, Plan: plan}
//
// The facts come from github.com/nyaruka/phonenumbers, whose own parser is too slow for a call
// path. A plan draws small tables from them, and reads a number in well under a microsecond.
package dialplan
