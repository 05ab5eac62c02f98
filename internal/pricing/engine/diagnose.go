package engine

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// brokenAt reports a group in which some value was not a number.
type brokenAt struct{ group int }

func (b brokenAt) Error() string { return fmt.Sprintf("a value in group %d is not finite", b.group) }

// suspect is a value that must be finite, and how to tell the user if it is not.
type suspect struct {
	value graph.Ref
	blame func(bad float64) error
}

// suspects lists what can have gone wrong on a path, causes before their effects.
func (s *Session) suspects(f *followed) []suspect {
	contract, p := s.setup.Compiled.Contract, f.path
	list := []suspect{{p.NaNCheck(), func(float64) error {
		return source.Mended(s.setup.Settings.Pos.Errorf("the process %s reached NaN or infinity on some paths", s.setup.Plugin.Name),
			"check its parameters, give a factor under a root or a log a floor, or use more steps")
	}}}
	add := func(d int, expr *terms.Expr, live, value graph.Ref) {
		if expr == nil {
			return
		}
		list = append(list, suspect{graph.Select(live, value, graph.Ref{}), func(bad float64) error {
			what := map[bool]string{true: "NaN", false: "infinite"}[math.IsNaN(bad)]
			return source.Mended(expr.Node.PosOf(0).Errorf("%.200s is %s on some paths on %s", strings.Join(strings.Fields(expr.Node.Text), " "), what,
				s.setup.Terms.Market.Calendar.Label(contract.Dates[d].Time)), "guard the log, root or division with a condition, as in x > 0 ? log(x) : 0")
		}})
	}
	for d, date := range contract.Dates {
		entry, last := f.ledger.Entries[d], contract.Payoff.Expr
		for _, payment := range date.Payments {
			add(d, payment.Expr, entry.Alive, p.Of(payment.Amount))
		}
		if date.Exercisable {
			add(d, contract.Exercise.Value, entry.Offered, p.Of(date.Value))
		}
		if d == len(contract.Dates)-1 && last != nil {
			add(d, last, graph.And(entry.Alive, graph.Not(p.Of(date.Stop))), p.Of(contract.Payoff.Amount))
		} else if n := len(date.Payments); n > 0 {
			last = date.Payments[n-1].Expr
		}
		add(d, last, entry.Alive, entry.Cash) // which a conditioner has integrated over other prices
	}
	for _, control := range contract.Controls {
		add(len(contract.Dates)-1, control.Expr, graph.Bool(true), p.Of(control.Amount))
	}
	return list
}

// diagnose runs some groups again, to name the expression and the date that broke one of them.
func (s *Session) diagnose(ctx context.Context, e *estimator, b Batch, from, to int) error {
	g := graph.New()
	l := e.lane(g, e.model, e.draws(g), true)
	var list []suspect
	var w wanted
	for i := range l {
		list = append(list, s.suspects(&l[i])...)
	}
	for _, suspect := range list {
		w.summed = append(w.summed, suspect.value)
	}
	w.summed = append(w.summed, l.controlled(e.coefficients, true)) // so that the same draws are made
	ms, err := e.compile(w, len(l), 1)
	if err != nil {
		return err
	}
	first, bad := len(list), 0.0
	for at := from * b.Blocks; at < to*b.Blocks && first == len(list) && ctx.Err() == nil; at++ {
		ms.worker(0).runBlock(b, at/b.Blocks, at%b.Blocks, func(output int, values []float64) bool {
			if i := slices.IndexFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }); i >= 0 && output < first {
				first, bad = output, values[i]
			}
			return true
		})
	}
	if first < len(list) {
		return list[first].blame(bad)
	}
	return source.Mended(s.setup.Terms.Product.Pos.Errorf("on some paths the payments are NaN, infinite, or too large to square"),
		"check the product for a division by a price that can be near 0, or a large power")
}
