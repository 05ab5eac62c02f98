package products

import "github.com/mcdsl/mcdsl/result"

// Timeline is a spec as it was understood, as mcdsl.Check returns it. Its JSON is that of `mcdsl check --json`.
type Timeline struct {
	Name    string `json:"name"`
	Process string `json:"process"`
	// Rates names the model of a random short rate, if there is one.
	Rates string `json:"rates,omitempty"`
	// Assets are those that are simulated, in so many Steps.
	Assets []string `json:"assets"`
	Steps  int      `json:"steps"`
	Dates  []Date   `json:"dates"`
	// State is as the events up to today left it. A list's elements have keys such as "left[0]".
	State    map[string]float64 `json:"state,omitempty"`
	Warnings []string           `json:"warnings"`
}

// Date is what is read and done on one date, in words for a reader.
type Date struct {
	result.When
	Observes []string `json:"observes,omitempty"`
	Does     []string `json:"does,omitempty"`
	// Settles is when the date's cash moves, if that is later.
	Settles *result.When `json:"settles,omitempty"`
	// Moved has the days that the product's roll moved to this one.
	Moved []Move `json:"moved,omitempty"`
}

// Move is a date as the term sheet gave it, which was no business day.
type Move struct {
	From string `json:"from"`
	// Reason names what shut the days passed over, such as "Good Friday (target), weekend".
	Reason string `json:"reason"`
}
