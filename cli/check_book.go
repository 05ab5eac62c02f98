package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/input/document"
)

// checkBook validates each row of a file of trades, and prints the timelines of those that are valid.
func (a *app) checkBook(ctx context.Context, path string, base *mcdsl.Spec, flags *specFlags, all bool) error {
	file, err := document.Disk().Open(path, document.MaxDataBytes)
	if err != nil {
		return err
	}
	b, err := book.Open(file, base, flags.load)
	if err != nil {
		return err
	}
	a.warn(b.Warnings)
	invalid, exit := 0, 0
	for trade := range b.Trades() {
		timeline, err := a.checkTrade(ctx, trade)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		where := fmt.Sprintf("%s:%d: trade %s", path, trade.Line, cmp.Or(trade.ID, "without an id"))
		if err != nil {
			invalid++
			if exit != exitFailure {
				exit = exitCode(err)
			}
			a.say("%s is not valid:\n%v", where, err)
			continue
		}
		for _, warning := range timeline.Warnings {
			a.say("%s: warning: %s", where, warning)
		}
		if err := a.printTimeline(trade, timeline, flags.json, all); err != nil {
			return err
		}
	}
	if invalid > 0 {
		a.say("%d of %d trades are not valid", invalid, b.Rows)
		return alreadyReported(exit)
	}
	if flags.json {
		return nil
	}
	return a.print(fmt.Sprintf("Every trade is valid (%d in all).\n", b.Rows))
}

func (a *app) checkTrade(ctx context.Context, trade book.Trade) (*mcdsl.Timeline, error) {
	spec, err := trade.Spec()
	if err != nil {
		return nil, err
	}
	return mcdsl.Check(ctx, a.registry, spec)
}

// printTimeline writes one trade's as a paragraph, or as a line of JSON.
func (a *app) printTimeline(trade book.Trade, timeline *mcdsl.Timeline, asJSON, all bool) error {
	if !asJSON {
		titled := *timeline
		titled.Name = cmp.Or(trade.ID, fmt.Sprint("line ", trade.Line))
		return a.print(report.Timeline(&titled, all) + "\n")
	}
	line, err := json.Marshal(struct {
		*mcdsl.Timeline
		Line int `json:"line"`
	}{timeline, trade.Line})
	if err != nil {
		return err
	}
	return a.print(string(line) + "\n")
}
