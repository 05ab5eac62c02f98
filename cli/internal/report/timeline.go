package report

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/products"
)

// A timeline is abridged where more than mostAlikeDates do the same, which spares five years of monthly dates. It then
// shows the first leadingDates of them, and the last.
const mostAlikeDates, leadingDates = 60, 3

// Timeline is a spec's dates as text. Unless all is set, it leaves out most dates of a long schedule.
func Timeline(timeline *products.Timeline, all bool) string {
	t := table{Header: []string{"date", "years", "observes", "does"}}
	dates := timeline.Dates
	leftOut := make([]bool, len(dates))
	if !all {
		leftOut = repetitive(dates)
	}
	for len(dates) > 0 {
		gap := slices.Index(leftOut, false) // The last date is always shown.
		if gap > 1 {
			t.add("", "", "…", grouped(gap)+" more dates")
			t.Note = "Each date that is left out does what an earlier one does. --all lists them."
		} else {
			gap = 1
			t.add(timelineRow(dates[0])...)
		}
		dates = dates[gap:]
		leftOut = leftOut[gap:]
	}
	if timeline.Dates[0].Date == "" {
		t.removeColumn(0)
	}
	return titled(timeline.Name, t.text(alignLeft)+"\n"+timelineSummary(timeline))
}

func timelineRow(date products.Date) []string {
	does := slices.Clone(date.Does)
	if date.Settles != nil {
		does = append(does, "cash moves on "+dateOf(*date.Settles))
	}
	for _, move := range date.Moved {
		does = append(does, "moved from "+move.From+": "+move.Reason)
	}
	return []string{date.Date, fmt.Sprintf("%.6f", date.Time), shortList(date.Observes), strings.Join(does, "; ")}
}

// These match what differs between the dates of one schedule: the times in their words, and the prices of fixings.
var (
	timeLabel   = regexp.MustCompile(`\d{4}-\d\d-\d\d|[\d.]+y\b`)
	fixingPrice = regexp.MustCompile(` = [^ ]+`)
)

// kindOf is the same for dates that read and do the same.
func kindOf(date products.Date) string {
	observes := fixingPrice.ReplaceAllString(strings.Join(date.Observes, " "), " fixed")
	return timeLabel.ReplaceAllString(observes+"\n"+strings.Join(date.Does, "\n"), "")
}

// repetitive marks the dates that an abridged timeline can do without.
func repetitive(dates []products.Date) []bool {
	byKind := map[string][]int{}
	for i, date := range dates {
		kind := kindOf(date)
		byKind[kind] = append(byKind[kind], i)
	}
	marked := make([]bool, len(dates))
	for _, alike := range byKind {
		if len(alike) <= mostAlikeDates {
			continue
		}
		for _, i := range alike[leadingDates : len(alike)-1] {
			marked[i] = true
		}
	}
	return marked
}

// timelineSummary says where the contract stands today, and what is simulated.
func timelineSummary(timeline *products.Timeline) string {
	summary := "The spec is valid. Its value is already known, so nothing is simulated.\n"
	if timeline.Steps > 0 {
		var simulated []string
		if len(timeline.Assets) > 0 {
			simulated = append(simulated, oneLine(shortList(timeline.Assets))+" under "+timeline.Process)
		}
		if timeline.Rates != "" {
			simulated = append(simulated, "the short rate under "+timeline.Rates)
		}
		summary = fmt.Sprintf("The spec is valid. It simulates %s; steps: %s.\n",
			strings.Join(simulated, ", and "), grouped(timeline.Steps))
	}
	var state []string
	for _, name := range slices.Sorted(maps.Keys(timeline.State)) {
		state = append(state, fmt.Sprintf("%s = %.10g", name, timeline.State[name]))
	}
	if state != nil {
		summary = "State today: " + strings.Join(state, ", ") + "\n" + summary
	}
	return summary
}
