package document

import "slices"

// Steps is the edit's path, cut at each dot.
func (e Edit) Steps() []string { return slices.Clone(e.path) }

// Along returns the edit with its path cut in another way, for keys that themselves contain dots.
func (e Edit) Along(steps []string) Edit {
	e.path = steps
	return e
}
