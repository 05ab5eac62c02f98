package lower

import (
	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file says what the names in an expression stand for.

// Reads lists the names that an expression reads, itself or through definitions.
func (c *Compiler) Reads(expr *terms.Expr) (names []terms.Name) {
	seen := map[string]bool{}
	for pending := appendNames(nil, expr.Tree); len(pending) > 0; pending = pending[1:] {
		name, declared := c.terms.Names[pending[0]]
		if !declared || seen[pending[0]] {
			continue
		}
		seen[pending[0]] = true
		names = append(names, name)
		if name.Define != nil {
			pending = appendNames(pending, name.Define.Tree)
		}
	}
	return names
}

// ReadsAssets reports whether any of the product's expressions names an asset, or spots.
func ReadsAssets(t *terms.Terms) bool {
	expressions := t.Product.Expressions()
	for _, name := range t.Names {
		expressions = append(expressions, name.Define)
	}
	for _, expr := range expressions {
		if expr == nil {
			continue
		}
		for _, text := range appendNames(nil, expr.Tree) {
			if text == "spots" || t.Names[text].Role == terms.IsAsset {
				return true
			}
		}
	}
	return false
}

// scheduleNamed is the schedule that a node names, or nil.
func (c *Compiler) scheduleNamed(node ast.Node) *terms.Schedule {
	if name, ok := node.(*ast.IdentifierNode); ok {
		return c.terms.Names[name.Value].Schedule
	}
	return nil
}

// assetsNamed is the asset that a node names, or all those in spots.
func (c *Compiler) assetsNamed(node ast.Node) (assets []int, isList, found bool) {
	n, isName := node.(*ast.IdentifierNode)
	if !isName {
		return nil, false, false
	}
	if n.Value == "spots" {
		return c.terms.Product.Assets, true, true
	}
	name := c.terms.Names[n.Value]
	return []int{name.Index}, false, name.Role == terms.IsAsset
}

// appendNames appends the names that an expression reads, in the order written.
func appendNames(names []string, node ast.Node) []string {
	if n, ok := node.(*ast.IdentifierNode); ok {
		return append(names, n.Value)
	}
	for _, part := range children(node) {
		names = appendNames(names, part)
	}
	return names
}

func isContinuous(node ast.Node) bool {
	name, ok := node.(*ast.IdentifierNode)
	return ok && name.Value == "continuous"
}
