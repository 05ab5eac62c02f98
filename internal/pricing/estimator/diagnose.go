package estimator

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// suspect is a value that must be finite, and how to tell the user if it is not.
type suspect struct {
	value graph.Ref
	blame func(bad float64) error
}

// Diagnose runs a batch in which some value was NaN or infinite again, with every payment as an output of its
// own. It returns an error that names the first expression at fault, and its date.
func (e *Estimator) Diagnose(ctx context.Context, b sampling.Batch) error {
	sample := e.NewSample(graph.New())
	var suspects []suspect
	for _, outcome := range sample {
		suspects = append(suspects, suspectsOf(outcome)...)
	}
	var outputs sampling.Outputs
	for _, s := range suspects {
		outputs.Summed = append(outputs.Summed, s.value)
	}
	// The value itself is an output too, so that the same draws are made as before.
	outputs.Summed = append(outputs.Summed, e.Value(sample))
	measure, err := e.Compile(outputs)
	if err != nil {
		return err
	}
	first, bad := len(suspects), 0.0
	isBad := func(x float64) bool { return !numeric.IsFinite(x) }
	err = measure.Visit(ctx, b, func(_, output int, values []float64) bool {
		if path := slices.IndexFunc(values, isBad); path >= 0 && output < first {
			first, bad = output, values[path]
		}
		return first == len(suspects)
	})
	if first < len(suspects) {
		return suspects[first].blame(bad)
	}
	if err != nil {
		return err
	}
	fault := e.Model.Setup.Terms.Product.Pos.Errorf("on some paths the payments are NaN, infinite, or too large to square")
	return source.Mended(fault, "check the product for a division by a price that can be near 0, or a large power")
}

// suspectsOf lists what can have gone wrong on a path, causes before their effects.
func suspectsOf(o Outcome) []suspect {
	path, m := o.Path, o.Path.Model
	contract, last := m.Contract, len(m.Contract.Dates)-1
	suspects := []suspect{{path.NaNCheck(), func(float64) error { return blameProcess(m) }}}
	add := func(d int, expr *terms.Expr, counts, value graph.Ref) {
		if expr != nil {
			blame := func(bad float64) error { return blameExpression(m, d, expr, bad) }
			suspects = append(suspects, suspect{graph.Select(counts, value, graph.Ref{}), blame})
		}
	}
	for d, date := range contract.Dates {
		entry := o.Ledger.Entries[d]
		for _, payment := range date.Payments {
			add(d, payment.Expr, entry.Alive, path.Of(payment.Amount))
		}
		for _, offer := range date.Offers {
			add(d, contract.Rights[offer.Right].Value, graph.And(entry.Alive, path.Of(offer.When)), path.Of(offer.Value))
		}
		if date.Exercisable {
			add(d, contract.Exercise.Value, entry.Offered, path.Of(date.Value))
		}
		closing := contract.Payoff.Expr
		if d == last && closing != nil {
			add(d, closing, graph.And(entry.Alive, graph.Not(path.Of(date.Stop))), path.Of(contract.Payoff.Amount))
		} else if n := len(date.Payments); n > 0 {
			closing = date.Payments[n-1].Expr
		}
		// A conditioner integrates the date's cash over other prices, at which it may fail where the path's own did not.
		add(d, closing, entry.Alive, entry.Cash)
	}
	for _, control := range contract.Controls {
		add(last, control.Expr, graph.Bool(true), path.Of(control.Amount))
	}
	return suspects
}

func blameProcess(m *model.Model) error {
	return source.Mended(m.Setup.Settings.Pos.Errorf("the process %s reached NaN or infinity on some paths", m.Setup.Plugin.Name),
		"check its parameters, give a factor under a root or a log a floor, or use more steps")
}

func blameExpression(m *model.Model, date int, expr *terms.Expr, bad float64) error {
	what := "infinite"
	if math.IsNaN(bad) {
		what = "NaN"
	}
	text := strings.Join(strings.Fields(expr.Node.Text), " ")
	day := m.Setup.Terms.Market.Calendar.Label(m.Contract.Dates[date].Time)
	return source.Mended(expr.Node.PosOf(0).Errorf("%.200s is %s on some paths on %s", text, what, day),
		"guard the log, root or division with a condition, as in x > 0 ? log(x) : 0")
}
