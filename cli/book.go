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
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
)

func (r *runner) runBook(ctx context.Context, base *mcdsl.Spec, bar *bar) error {
	file, err := document.Disk().Open(r.trades, document.MaxDataBytes)
	if err != nil {
		return err
	}
	b, err := book.Open(file, base, func(path string) (*mcdsl.Spec, error) { return r.load(r.app, path) })
	if err != nil {
		return err
	}
	options, atOnce := r.options(), 1
	if threads := cmp.Or(r.threads, runtime.GOMAXPROCS(0)); b.Rows >= 8*threads { // else each trade gets all threads
		options.Threads, atOnce = 1, threads
	}
	price := func(ctx context.Context, spec *mcdsl.Spec) (*engine.Priced, error) {
		plan, err := engine.Open(r.registry, spec, options)
		if err != nil {
			return nil, err
		}
		return engine.PricedOf(plan.Price(ctx))
	}
	if r.connection.URL != "" {
		client, err := cluster.Dial(ctx, *r.connection, r.registry, bar.notice)
		if err != nil {
			return err
		}
		defer client.Close()
		price, atOnce = client.Pricer(options), cluster.TradesAtOnce
	}
	w := bookWriter{runner: r, book: b, bar: bar}
	err = b.Price(ctx, atOnce, price, w.write)
	return errors.Join(err, w.finish(err != nil))
}

// bookWriter streams a book's results.
type bookWriter struct {
	*runner
	book   *book.Book
	bar    *bar
	format report.BookFormat
	total  book.Total
	exit   int
}

// formatFor waits for the first result, whose Greeks become a CSV file's columns.
func (w *bookWriter) formatFor(first book.Outcome) report.BookFormat {
	switch {
	case w.json:
		return report.BookJSON{}
	case !w.csv:
		return report.BookTable{IDWidth: w.book.IDWidth}
	}
	format := report.BookCSV{Bounds: w.bounds}
	if first.Greeks != nil {
		for greek := range risk.Each(first.Greeks) {
			format.Greeks = append(format.Greeks, greek)
		}
	}
	return format
}

func (w *bookWriter) write(o book.Outcome) error {
	if _, lost := errors.AsType[*cluster.Failure](o.Err); lost {
		return o.Err
	}
	w.total.Add(o)
	done := w.total.Priced + w.total.Failed
	defer w.bar.show(float64(done)/float64(w.book.Rows), fmt.Sprintf("trade %d of %d", done, w.book.Rows))
	where := fmt.Sprintf("%s:%d: trade %s", w.trades, o.Line, cmp.Or(o.ID, "without an id"))
	if o.Err != nil {
		if w.exit != exitFailure {
			w.exit = exitCode(o.Err)
		}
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
	if isTerminal(w.out) {
		w.bar.clear()
	}
	return w.print(header + text)
}

// finish prints the total: on standard error, if standard output is for a program.
func (w *bookWriter) finish(stopped bool) (err error) {
	w.bar.clear()
	switch total := report.Total(&w.total, w.book.Rows); {
	case w.total.Priced == 0:
	case w.json || w.csv:
		w.say("%s", strings.TrimSpace(total))
	default:
		err = w.print("\n" + total)
	}
	if err == nil && w.exit != 0 && !stopped {
		w.say("%d of %d trades could not be priced", w.total.Failed, w.book.Rows)
		return alreadyReported(w.exit)
	}
	return err
}
