package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/cli/internal/cluster"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
)

// tradesPerThread is how long a book must be for each thread to take trades of its own. In a shorter one, threads
// would stand idle at the end, so each trade gets them all.
const tradesPerThread = 8

// runBook prices each row of the file that --trades names, and prints the results as they come.
func (r *runner) runBook(ctx context.Context, base *mcdsl.Spec, bar *bar) error {
	b, err := r.app.openBook(r.trades, base, r.flags)
	if err != nil {
		return err
	}
	var price book.Pricer
	var atOnce int
	if r.connection.URL == "" {
		defer collectLessOften(b.Rows)()
		price, atOnce = r.localPricer(b.Rows)
	} else {
		client, err := cluster.Dial(ctx, *r.connection, r.app.registry, bar.notice)
		if err != nil {
			return err
		}
		defer client.Close()
		price = client.Pricer(r.options())
		atOnce = cluster.TradesAtOnce
	}
	w := bookWriter{app: r.app, run: r, book: b, bar: bar}
	if r.csv {
		w.outputs = b.OutputNames()
	}
	err = b.Price(ctx, atOnce, price, w.write)
	return errors.Join(err, w.finish(err != nil))
}

// localPricer prices a book's trades on this machine, and says how many to price at once.
func (r *runner) localPricer(rows int) (price book.Pricer, atOnce int) {
	options := r.options()
	threads := cmp.Or(options.Threads, runtime.GOMAXPROCS(0))
	atOnce = 1
	if rows >= tradesPerThread*threads {
		atOnce = threads
		options.Threads = 1
	}
	price = func(ctx context.Context, spec *mcdsl.Spec) (*engine.Priced, error) {
		plan, err := engine.Open(r.app.registry, spec, options)
		if err != nil {
			return nil, err
		}
		return engine.PricedOf(plan.Price(ctx))
	}
	return price, atOnce
}

// bookWriter streams a book's results.
type bookWriter struct {
	app  *app
	run  *runner
	book *book.Book
	bar  *bar
	// outputs are the names of those that get columns in a CSV file.
	outputs []string

	format report.BookFormat // It is nil until the first result, whose Greeks become a CSV file's columns.
	total  book.Total
	exit   int // It is the code for the worst failure so far.
}

func (w *bookWriter) formatFor(first book.Outcome) report.BookFormat {
	switch {
	case w.run.flags.json:
		return report.BookJSON{Carried: w.book.Carried}
	case w.run.csv:
		format := w.run.csvColumns(first.Priced)
		format.Outputs = w.outputs
		format.Carried = w.book.Carried
		return format
	}
	return report.BookTable{IDWidth: w.book.IDWidth, Carried: w.book.Carried}
}

// csvColumns gives columns to the bound, and to the Greeks and the risks of the first result.
func (r *runner) csvColumns(first *engine.Priced) report.BookCSV {
	format := report.BookCSV{Bounds: r.bounds}
	if first.Greeks != nil {
		for greek := range risk.Each(first.Greeks) {
			format.Greeks = append(format.Greeks, greek)
		}
	}
	if r.risk {
		format.Risks = riskPaths(first.Derivatives)
	}
	return format
}

// riskPaths lists the keys of the risks among some derivatives. It is never nil.
func riskPaths(derivatives []risk.Derivative) []string {
	paths := []string{}
	for _, d := range derivatives {
		if d.Greek.Kind == risk.ByPath {
			paths = append(paths, d.Greek.Key)
		}
	}
	return paths
}

// write prints a trade's result, or why it has none. Only a failure of the cluster or of the output stops the book.
func (w *bookWriter) write(o book.Outcome) error {
	if _, clusterFailed := errors.AsType[*cluster.Failure](o.Err); clusterFailed {
		return o.Err
	}
	w.total.Add(o)
	defer w.showProgress()
	where := tradeLabel(w.run.trades, o.Trade)
	if o.Err != nil {
		w.exit = worseExit(w.exit, o.Err)
		w.bar.notice(fmt.Sprintf("%s was not priced:\n%v", where, o.Err))
		return nil
	}
	for _, warning := range o.Warnings {
		w.bar.notice(where + ": warning: " + warning)
	}
	header := ""
	if w.format == nil {
		w.format = w.formatFor(o)
		header = w.format.Header()
	}
	text, err := w.format.Trade(o)
	if err != nil {
		return err
	}
	if isTerminal(w.app.out) {
		w.bar.clear()
	}
	return w.app.print(header + text)
}

func (w *bookWriter) showProgress() {
	done := w.total.Priced + w.total.Failed
	w.bar.show(float64(done)/float64(w.book.Rows), fmt.Sprintf("trade %d of %d", done, w.book.Rows))
}

// finish prints the total, and counts the trades that failed unless the whole book was stopped.
func (w *bookWriter) finish(stopped bool) error {
	w.bar.clear()
	if err := w.printTotal(); err != nil {
		return err
	}
	if w.exit == 0 || stopped {
		return nil
	}
	w.app.say("%d of %d trades could not be priced", w.total.Failed, w.book.Rows)
	return alreadyReported(w.exit)
}

// printTotal writes to standard error if standard output is for a program.
func (w *bookWriter) printTotal() error {
	if w.total.Priced == 0 {
		return nil
	}
	total := report.Total(&w.total, w.book.Rows)
	if w.run.flags.json || w.run.csv {
		w.app.say("%s", strings.TrimSpace(total))
		return nil
	}
	return w.app.print("\n" + total)
}
