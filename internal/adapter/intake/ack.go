package intake

import (
	"bytes"
	"encoding/binary"
)

// recentTags holds the To tags of the latest refusals that await nothing but their ACK.
type recentTags [512]Tag

func (r *recentTags) place(tag Tag) *Tag {
	return &r[binary.LittleEndian.Uint32(tag[:])*0x9e3779b1>>23]
}

// acknowledgedBy reports whether a message is the ACK of one of them, and so needs no reading.
// Half of a flood is such ACKs. Only the sender of the refused request knows the tag, so it does
// not matter in which header it stands. An ACK that this misses is left to [Gate.Absorb].
func (r *recentTags) acknowledgedBy(data []byte) bool {
	if !bytes.HasPrefix(data, []byte("ACK ")) {
		return false
	}
	for found := true; found; {
		if _, data, found = bytes.Cut(data, []byte(";tag=")); len(data) >= len(Tag{}) && *r.place(Tag(data)) == Tag(data) {
			return true
		}
	}
	return false
}
