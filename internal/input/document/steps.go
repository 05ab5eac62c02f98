package document

import (
	"slices"
	"strconv"
	"strings"
)

// Steps is the edit's path, cut at each dot.
func (e Edit) Steps() []string { return slices.Clone(e.path) }

// Along returns the edit with its path cut in another way, for keys that themselves contain dots.
func (e Edit) Along(steps []string) Edit {
	e.path = steps
	return e
}

// Find returns what already stands at the edit's path, or nil. If the path leads through keys that contain dots, such
// as the pillar 1.5y, the edit comes back cut to match.
func (e Edit) Find(root *Node) (*Node, Edit) {
	found, steps := find(root, nil, e.path)
	if found == nil {
		return nil, e
	}
	return found, e.Along(steps)
}

// find follows the steps ahead from the node that the steps behind lead to. It tries the shortest keys first.
func find(n *Node, behind, ahead []string) (*Node, []string) {
	if len(ahead) == 0 {
		return n, behind
	}
	for taken := 1; taken <= len(ahead); taken++ {
		key := strings.Join(ahead[:taken], ".")
		if child := n.child(behind, key); child != nil {
			if found, steps := find(child, append(slices.Clip(behind), key), ahead[taken:]); found != nil {
				return found, steps
			}
		}
	}
	return nil, nil
}

// child is the item or the entry that one more step picks, or nil.
func (n *Node) child(behind []string, key string) *Node {
	if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(n.Items) {
		return n.Items[i]
	}
	for _, entry := range n.Entries {
		if entry.Key.Text == key || !holdsOwnNames(behind) && strings.EqualFold(entry.Key.Text, key) {
			return entry.Value
		}
	}
	return nil
}

// holdsOwnNames reports whether the mapping at a path has the user's own, case-sensitive names for keys.
func holdsOwnNames(path []string) bool {
	return len(path) > 0 && slices.Contains(userKeyed, strings.ToLower(path[len(path)-1]))
}
