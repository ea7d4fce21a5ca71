// Package featurecaps reads and writes the Feature-Caps header of RFC 6809, by
// which a proxy, registrar or B2BUA says what it can do:
//
//	Feature-Caps: *;+sip.608;+sip.pns="apns"
//
// Each name there is an [Indicator], and those of one element form a [Set]. Ask
// [Has] whether anyone on the path has a feature, [Lookup] for its value, and
// [Read] for everything. Announce your own with [Insert], and take one out with
// [Remove]. Names are given without the plus sign and compared in any case.
//
// An element that the message's Contact header stands for must not use
// Feature-Caps: it puts feature tags in Contact instead. A feature is announced
// in a request outside a dialog, in a target refresh, or in the 18x and 2xx
// responses to one, and alike in all responses of one transaction.
package featurecaps
