package lower

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// The limits on one expression. expr-lang adds its own, of 10,000 nodes.
const (
	maxExpression = 50_000 // characters
	maxNesting    = 200
)

// Parse parses the expression in a node. It returns nil for no node, and after a fault.
func Parse(r document.Reader, n *document.Node) *terms.Expr {
	if n != nil && n.Kind == document.List {
		r.Addf(n.Pos, "quote this expression", "YAML reads a value that begins with [ as a list of its own")
		return nil
	}
	if !r.Expect(n, document.Scalar, "an expression") {
		return nil
	}
	if len(n.Text) > maxExpression {
		r.Addf(n.Pos, "name parts of it under define",
			"the expression is longer than the limit of %d characters", maxExpression)
		return nil
	}
	s := newScanner(n.Text)
	if fault := s.scan(); fault != nil {
		r.Include(n.PosOf(fault.offset), fault.err)
		return nil
	}
	tree, err := parser.Parse(string(s.text))
	if err != nil {
		reportSyntax(r, n, err)
		return nil
	}
	if offset, ok := restoreNumbers(&tree.Node, s.numbers); !ok {
		r.Addf(n.PosOf(offset), "put a space on each side of it", "this cannot be read as a number where it stands")
		return nil
	}
	return &terms.Expr{Tree: tree.Node, Node: n}
}

// restoreNumbers puts the scanner's numbers back in the tree. It requires that the parser found a number just where
// the scanner did, so that where the two disagree there is an error, and never a 0. If not, it returns the offset.
func restoreNumbers(tree *ast.Node, numbers map[int]float64) (offset int, ok bool) {
	r := restorer{numbers: numbers, restored: map[int]bool{}}
	ast.Walk(tree, &r)
	for offset := range numbers {
		if !r.restored[offset] {
			r.strays = append(r.strays, offset)
		}
	}
	if len(r.strays) > 0 {
		return slices.Min(r.strays), false
	}
	return 0, true
}

type restorer struct {
	numbers  map[int]float64
	restored map[int]bool
	strays   []int
}

// Visit implements ast.Visitor.
func (r *restorer) Visit(node *ast.Node) {
	offset := (*node).Location().From
	switch n := (*node).(type) {
	case *ast.IntegerNode:
		x, isScanned := r.numbers[offset]
		if !isScanned || n.Value != 0 {
			r.strays = append(r.strays, offset)
		}
		r.restored[offset] = true
		ast.Patch(node, &ast.FloatNode{Value: x})
	case *ast.FloatNode:
		if !r.restored[offset] { // The middle of a < b < c is visited twice.
			r.strays = append(r.strays, offset)
		}
	}
}

// syntaxMends are the likely cures when the parser meets a token that it did not expect.
var syntaxMends = []struct{ token, mend string }{
	{`"="`, "compare with ==, <= or >="},
	{`"AND"`, "write and"},
	{`"OR"`, "write or"},
	{`"&"`, "write and"},
	{`";"`, "separate arguments with commas"},
	{`"if"`, "write condition ? a : b"},
	{`"then"`, "write condition ? a : b"},
}

// reportSyntax puts one of expr-lang's errors in the user's terms.
func reportSyntax(r document.Reader, n *document.Node, err error) {
	at := n.Pos
	message := err.Error()
	if placed, ok := errors.AsType[*file.Error](err); ok {
		at = n.PosOf(placed.From)
		message = placed.Message
	}
	switch {
	case strings.Contains(message, "maximum allowed nodes"):
		r.Addf(n.Pos, "name parts of it under define", "the expression has more parts than the limit of 10000")
		return
	case strings.Contains(message, "EOF"):
		message = "the expression ends too soon"
	case strings.Contains(message, "token Number"):
		message = "unexpected number"
	default:
		message = regexp.MustCompile(`token \w+\((".*")\)`).ReplaceAllString(message, "$1")
	}
	mend := "check the operators, and that each bracket is closed"
	for _, known := range syntaxMends {
		if strings.Contains(message, known.token) {
			mend = known.mend
		}
	}
	r.Addf(at, mend, "%s", message)
}

// call is either of expr-lang's kinds of call: of a function that it knows itself, or of any other.
type call struct {
	name   string
	callee ast.Node // where errors point
	args   []ast.Node
}

func asCall(node ast.Node) (call, bool) {
	switch n := node.(type) {
	case *ast.BuiltinNode:
		return call{name: n.Name, callee: n, args: n.Arguments}, true
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return call{name: callee.Value, callee: callee, args: n.Arguments}, true
		}
	}
	return call{}, false
}

// children lists the parts of any node that specs allow.
func children(node ast.Node) []ast.Node {
	if c, ok := asCall(node); ok {
		return c.args
	}
	switch n := node.(type) {
	case *ast.UnaryNode:
		return []ast.Node{n.Node}
	case *ast.BinaryNode:
		return []ast.Node{n.Left, n.Right}
	case *ast.ConditionalNode:
		return []ast.Node{n.Cond, n.Exp1, n.Exp2}
	case *ast.MemberNode:
		return []ast.Node{n.Node, n.Property}
	case *ast.SliceNode:
		return slices.DeleteFunc([]ast.Node{n.Node, n.From, n.To}, func(part ast.Node) bool { return part == nil })
	case *ast.VariableDeclaratorNode:
		return []ast.Node{n.Value, n.Expr}
	case *ast.ArrayNode:
		return n.Nodes
	}
	return nil
}
