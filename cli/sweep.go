package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/cli/internal/cluster"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/scenario"
)

// A sweep's results are kept until it ends, and a report can show two axes.
const mostPoints, mostAxes = 100_000, 2

// scenarioFlags ask for prices under other numbers than the spec's.
type scenarioFlags struct {
	solve, target string
	sweeps        []string
}

func newScenarioFlags(command *cobra.Command) *scenarioFlags {
	f, flags := new(scenarioFlags), command.Flags()
	flags.StringVar(&f.solve, "solve", "", "find the value at `PATH` for which the price is --target")
	flags.StringVar(&f.target, "target", "", "the `PRICE` that --solve is to meet")
	flags.StringArrayVar(&f.sweeps, "sweep", nil, "price at equally spaced values: `PATH=FROM:TO:N` (twice for a grid)")
	return f
}

func (f *scenarioFlags) check() error {
	switch {
	case (f.solve == "") != (f.target == ""):
		return usage("--solve and --target go together")
	case f.solve != "" && f.sweeps != nil:
		return usage("choose one of --solve and --sweep")
	case len(f.sweeps) > mostAxes:
		return usage("give --sweep once, or twice for a grid")
	}
	return nil
}

func (f *scenarioFlags) grid() (grid scenario.Grid, err error) {
	for _, text := range f.sweeps {
		axis, err := parseAxis(text)
		if err != nil {
			return nil, err
		}
		if slices.Contains(grid.Paths(), axis.Path) {
			return nil, flagPos("sweep", text).Errorf("%s is swept twice", axis.Path)
		}
		grid = append(grid, axis)
	}
	if grid.Size() > mostPoints {
		return nil, usage("a sweep has at most %d points", mostPoints)
	}
	return grid, nil
}

// parseAxis reads PATH=FROM:TO:N.
func parseAxis(text string) (axis scenario.Axis, err error) {
	const example = "write it like --sweep params.K=90:110:5"
	at := flagPos("sweep", text)
	path, span, _ := strings.Cut(text, "=")
	parts := strings.Split(span, ":")
	if len(parts) != 3 {
		return axis, source.Mended(at.Errorf("expected PATH=FROM:TO:N"), example)
	}
	axis.Path = strings.TrimSpace(path)
	axis.From, err = parseNumber("sweep", strings.TrimSpace(parts[0]))
	if err != nil {
		return axis, err
	}
	axis.To, err = parseNumber("sweep", strings.TrimSpace(parts[1]))
	if err != nil {
		return axis, err
	}
	axis.Count, err = strconv.Atoi(strings.TrimSpace(parts[2]))
	isOneValue := axis.Count == 1 && axis.From == axis.To
	if err != nil || axis.Count > mostPoints || axis.Count < 2 && !isOneValue {
		return axis, source.Mended(at.Errorf("N must be a whole number from 2 to %d", mostPoints), example)
	}
	return axis, nil
}

// runSweep prices each point of the grid, and prints those that it could price, even if it is interrupted.
func (r *runner) runSweep(ctx context.Context, pricer scenario.Pricer, spec *mcdsl.Spec, bar *bar) error {
	grid, err := r.scenario.grid()
	if err != nil {
		return err
	}
	pricer.Options.Progress = nil // The bar counts points.
	sweep := report.Sweep{Name: spec.Name(), Grid: grid}
	for point := range pricer.Sweep(ctx, spec, grid) {
		if _, clusterFailed := errors.AsType[*cluster.Failure](point.Err); clusterFailed {
			err = point.Err
			break
		}
		sweep.Points = append(sweep.Points, point)
		done := len(sweep.Points)
		bar.show(float64(done)/float64(grid.Size()), fmt.Sprintf("point %d of %d", done, grid.Size()))
	}
	bar.clear()
	r.app.warn(sweep.Warnings())
	if err := errors.Join(err, ctx.Err(), r.printSweep(sweep)); err != nil {
		return err
	}
	return errors.Join(r.writeSweepPage(sweep, spec), r.reportFailures(sweep))
}

func (r *runner) printSweep(sweep report.Sweep) error {
	priced := sweep.Priced()
	if len(priced) == 0 {
		return nil
	}
	var format report.BookFormat
	switch {
	case r.flags.json:
		format = report.BookJSON{Inputs: sweep.Grid.Paths()}
	case r.csv:
		columns := r.csvColumns(priced[0].Priced)
		columns.Inputs = sweep.Grid.Paths()
		columns.Outputs = sweep.OutputNames()
		format = columns
	default:
		return r.app.print(sweep.Text())
	}
	lines := []string{format.Header()}
	for i, point := range sweep.Points {
		if point.Err != nil {
			continue
		}
		trade := book.Trade{Line: i + 1, Quantity: 1, Inputs: point.Inputs}
		line, err := format.Trade(book.Outcome{Trade: trade, Priced: point.Priced})
		if err != nil {
			return err
		}
		lines = append(lines, line)
	}
	return r.app.print(strings.Join(lines, ""))
}

func (r *runner) writeSweepPage(sweep report.Sweep, spec *mcdsl.Spec) error {
	if r.page.path == "" || len(sweep.Priced()) == 0 {
		return nil
	}
	text, err := spec.YAML()
	if err != nil {
		return err
	}
	return r.page.save(sweep.HTML(text))
}

// reportFailures says why points have no price. If none has one, the first reason stands for all.
func (r *runner) reportFailures(sweep report.Sweep) error {
	failed := len(sweep.Points) - len(sweep.Priced())
	switch failed {
	case 0:
		return nil
	case len(sweep.Points):
		return sweep.Points[0].Err
	}
	exit := 0
	for _, point := range sweep.Points {
		if point.Err != nil {
			r.app.say("%s was not priced:\n%v", sweep.Label(point), point.Err)
			exit = worseExit(exit, point.Err)
		}
	}
	r.app.say("%d of %d points could not be priced", failed, len(sweep.Points))
	return alreadyReported(exit)
}
