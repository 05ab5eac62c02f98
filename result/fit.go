package result

// Fit says how a spec's process fits the market's surfaces.
type Fit struct {
	Name    string `json:"name,omitempty"`
	Process string `json:"process"`
	// Calibration has each asset whose surface the process uses, with every quote in its ByQuote.
	Calibration map[string]Calibration `json:"calibration"`
	// Forwards has, for the same assets, the forward price at each quoted expiry.
	Forwards map[string][]Forward `json:"forwards"`
	Warnings []string             `json:"warnings"`
	Seconds  float64              `json:"seconds"`
}

// Forward is an asset's forward price, net of its cash dividends.
type Forward struct {
	When
	Price float64 `json:"price"`
}
