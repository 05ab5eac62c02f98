package quotes

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Route prepares a spec for an edit that may be of a quote, and returns both. Expiries and strikes can contain dots, so
// such a path is cut by what the surface has. A file's name gives way to {file: NAME}, which can hold the new vol beside
// it, so that the edit is part of the spec wherever that goes.
func Route(root *document.Node, edit document.Edit, faults *source.Errors) (*document.Node, document.Edit) {
	steps := edit.Steps()
	at := slices.IndexFunc(steps, func(step string) bool { return strings.EqualFold(step, "surface") })
	if at < 3 || at == len(steps)-1 || !strings.EqualFold(steps[0]+"."+steps[1], "market.assets") {
		return root, edit
	}
	name := strings.Join(steps[2:at], ".")
	surface := surfaceOfAsset(root, name)
	if surface == nil {
		return root, edit
	}
	toSurface, below := []string{steps[0], steps[1], name, steps[at]}, steps[at+1:]
	if surface.Kind == document.Scalar {
		file := document.Entry{Key: document.Text("file", surface.Pos), Value: surface}
		surface = &document.Node{Kind: document.Map, Pos: surface.Pos, Entries: []document.Entry{file}}
		expand := document.NewEdit("", "", surface.Pos, func(source.Pos, *source.Errors) *document.Node { return surface })
		root = expand.Along(toSurface).Apply(root, "", faults)
	}
	if surface.Field("file") != nil {
		below = []string{strings.Join(below, ".")}
	} else if len(below) > 2 {
		below = append(below[:1:1], cutAtExpiry(surface.Field(below[0]), below[1:])...)
	}
	return root, edit.Along(slices.Concat(toSurface, below))
}

func surfaceOfAsset(root *document.Node, name string) *document.Node {
	if assets := root.Field("market").Field("assets"); assets != nil {
		for _, asset := range assets.Entries {
			if asset.Key.Text == name {
				return asset.Value.Field("surface")
			}
		}
	}
	return nil
}

// cutAtExpiry takes the steps for an expiry that a mapping has and one of its quotes, or else for a whole expiry.
func cutAtExpiry(byExpiry *document.Node, steps []string) []string {
	last := len(steps) - 1
	expiry, whole := strings.Join(steps[:last], "."), strings.Join(steps, ".")
	isField := strings.Trim(steps[last], "0123456789") != "" && !isTime(whole)
	if isField || byExpiry.Field(expiry) != nil {
		return []string{expiry, steps[last]}
	}
	return []string{whole}
}
