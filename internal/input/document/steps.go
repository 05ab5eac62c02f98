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
	e.assets = assetsOf(root)
	found, steps := e.find(root, nil, e.path)
	if found == nil {
		return nil, e
	}
	return found, e.Along(steps)
}

// find follows the steps ahead from the node that the steps behind lead to. It tries the shortest keys first.
func (e Edit) find(n *Node, behind, ahead []string) (*Node, []string) {
	if len(ahead) == 0 {
		return n, behind
	}
	for taken := 1; taken <= len(ahead); taken++ {
		key := strings.Join(ahead[:taken], ".")
		if child := e.child(n, behind, key); child != nil {
			if found, steps := e.find(child, append(slices.Clip(behind), key), ahead[taken:]); found != nil {
				return found, steps
			}
		}
	}
	return nil, nil
}

// child is the item or the entry that one more step picks, or nil.
func (e Edit) child(n *Node, behind []string, key string) *Node {
	if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(n.Items) {
		return n.Items[i]
	}
	if i := e.entryOf(n, behind, key); i >= 0 {
		return n.Entries[i].Value
	}
	return nil
}

// entryOf is the place of a key in the mapping that some steps lead to, or −1. Letter case is ignored in the format's own
// keys, but not in the user's names. A plugin's option may be by asset, so below one an asset's name is always that.
func (e Edit) entryOf(n *Node, behind []string, key string) int {
	keys := n.keys()
	isBelowOption := len(behind) > 1 && (strings.EqualFold(behind[0], "process") || strings.EqualFold(behind[0], "rates"))
	isOwnName := holdsOwnNames(behind) || isBelowOption && slices.Contains(e.assets, key)
	if exact := slices.Index(keys, key); exact >= 0 || isOwnName {
		return exact
	}
	return slices.IndexFunc(keys, func(other string) bool { return strings.EqualFold(other, key) })
}

func assetsOf(root *Node) []string { return root.Field("market").Field("assets").keys() }

// userKeyed are the keys whose mappings hold the user's own, case-sensitive names.
var userKeyed = []string{
	"params", "assets", "schedules", "define", "state", "factors", "set", "extremes", "outputs", "vol", "correlation",
}

// holdsOwnNames reports whether the mapping at a path has the user's own, case-sensitive names for keys.
func holdsOwnNames(path []string) bool {
	return len(path) > 0 && slices.Contains(userKeyed, strings.ToLower(path[len(path)-1]))
}
