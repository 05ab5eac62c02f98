package adjoint

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Regions knows which of some families of inputs moves each slot, such as the quotes of several assets. One input of each
// family can then be moved at once, and their rows told apart afterwards (Curtis, Powell and Reid, "On the estimation of
// sparse Jacobian matrices", 1974).
type Regions struct {
	families int
	// owners has each slot's family, counting from 1. It is 0 where there is none, and shared where there are several.
	owners []int32
}

const shared = -1

// Regions takes a row for each family, from a move of all its inputs. A family that moves any of a table has all of it.
func (j *Jacobian) Regions(families []Row) Regions {
	l := j.base
	r := Regions{families: len(families), owners: make([]int32, l.slots())}
	for k, family := range families {
		moved := make([]bool, l.slots())
		family.stretches.each(func(slot int, _ float64) { moved[slot] = true })
		for table := range l.tables {
			entries := moved[l.firstSlot[table]:l.firstSlot[table+1]]
			if slices.Contains(entries, true) {
				for entry := range entries {
					entries[entry] = true
				}
			}
		}
		for slot, isMoved := range moved {
			if isMoved && r.owners[slot] == 0 {
				r.owners[slot] = int32(k + 1)
			} else if isMoved {
				r.owners[slot] = shared
			}
		}
	}
	return r
}

// AreApart reports whether no slot is moved by two families.
func (r Regions) AreApart() bool { return !slices.Contains(r.owners, shared) }

// Split deals a row out to the families. It returns nil if the row moves a slot that is not one family's alone.
func (r Regions) Split(whole Row) []Row {
	parts := make([]Row, r.families)
	for _, s := range whole.stretches {
		for len(s.slopes) > 0 {
			owner, length := r.owners[s.first], 1
			for length < len(s.slopes) && r.owners[s.first+length] == owner {
				length++
			}
			head := stretch{s.first, s.slopes[:length]}
			s = stretch{s.first + length, s.slopes[length:]}
			if floats.Norm(head.slopes, 1) == 0 {
				continue
			}
			if owner <= 0 {
				return nil
			}
			part := &parts[owner-1]
			part.stretches = append(part.stretches, head)
		}
	}
	return parts
}
