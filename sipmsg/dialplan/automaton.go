package dialplan

import (
	"encoding/binary"
	"regexp/syntax"
	"slices"
)

// marks is the set of the patterns' kinds that match a number.
type marks uint8

// An automaton matches a number against all of a zone's patterns in one step for each digit.
// State 0 matches nothing and is never left, and state 1 is the start.
type automaton []state

type state struct {
	next  [10]uint32
	marks marks
}

func (a automaton) run(digits string) marks {
	at := uint32(1)
	for i := range len(digits) {
		at = a[at].next[digits[i]-'0']
	}
	return a[at].marks
}

// A builder joins the programs of regular expressions into one, and then gives each set of its
// instructions that can be reached a state.
type builder struct {
	program []syntax.Inst
	marks   []marks // of the pattern that each instruction belongs to
	starts  []uint32
}

// add skips a pattern that is absent, which the metadata spell "NA" or leave empty.
func (b *builder) add(pattern string, kind marks) {
	tree, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil || pattern == "" {
		return
	}
	compiled, err := syntax.Compile(tree.Simplify())
	if err != nil {
		return
	}
	base := uint32(len(b.program))
	b.starts = append(b.starts, base+uint32(compiled.Start))
	for _, inst := range compiled.Inst {
		if inst.Out += base; inst.Op == syntax.InstAlt || inst.Op == syntax.InstAltMatch {
			inst.Arg += base
		}
		b.program, b.marks = append(b.program, inst), append(b.marks, kind)
	}
}

func (b *builder) build() automaton {
	sets, known := [][]uint32{nil, b.reach(b.starts)}, map[string]uint32{"": 0}
	var a automaton
	for i := 0; i < len(sets); i++ {
		var s state
		var after [10][]uint32
		for _, at := range sets[i] {
			inst := &b.program[at]
			if inst.Op == syntax.InstMatch {
				s.marks |= b.marks[at]
				continue
			}
			for digit := range after {
				if inst.MatchRune('0' + rune(digit)) {
					after[digit] = append(after[digit], inst.Out)
				}
			}
		}
		for digit, from := range after {
			set := b.reach(from)
			key, _ := binary.Append(nil, binary.LittleEndian, set) // it takes any []uint32
			next, ok := known[string(key)]
			if !ok {
				next = uint32(len(sets))
				known[string(key)], sets = next, append(sets, set)
			}
			s.next[digit] = next
		}
		a = append(a, s)
	}
	return a
}

// reach returns the instructions that read a digit or match, and follow from these with no digit read.
func (b *builder) reach(from []uint32) (set []uint32) {
	for todo := slices.Clone(from); len(todo) > 0; {
		at := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		switch inst := &b.program[at]; inst.Op {
		case syntax.InstAlt, syntax.InstAltMatch:
			todo = append(todo, inst.Out, inst.Arg)
		case syntax.InstNop, syntax.InstCapture, syntax.InstEmptyWidth:
			todo = append(todo, inst.Out)
		case syntax.InstFail:
		default:
			set = append(set, at)
		}
	}
	slices.Sort(set)
	return slices.Compact(set)
}
