package result

// Calibration says how well a process fits one asset's surface. Vols and their errors are fractions, so
// 0.01 is one point.
type Calibration struct {
	// Quotes is how many quotes were used. The errors are over those.
	Quotes   int     `json:"quotes"`
	RMSError float64 `json:"rms_error"`
	MaxError float64 `json:"max_error"`
	// Parameters is those of the process that were fitted, by the name of their option.
	Parameters map[string]float64 `json:"parameters,omitempty"`
	// Adjusted is the quotes that were moved or dropped, each with its reason.
	Adjusted []FittedQuote `json:"adjusted"`
	// ByQuote is every quote that the fit was given, by time and then strike. A run's result leaves it out.
	ByQuote []FittedQuote `json:"by_quote,omitempty"`
}

// FittedQuote is a quote beside the model's vol for the same option.
type FittedQuote struct {
	// Label names the quote as its spec or file does.
	Label  string  `json:"quote"`
	Time   float64 `json:"time"`
	Strike float64 `json:"strike"`
	// MarketVol lies between BidVol and AskVol, where the quote has those.
	MarketVol float64 `json:"market_vol"`
	BidVol    float64 `json:"bid_vol,omitempty"`
	AskVol    float64 `json:"ask_vol,omitempty"`
	// ModelVol is 0 where the model has none, as for a quote that could not be read.
	ModelVol float64 `json:"model_vol"`
	// Dropped is set if the quote was not used. One that has a Reason and is not dropped was moved to ModelVol.
	Dropped bool   `json:"dropped,omitempty"`
	Reason  string `json:"reason,omitempty"`
}
