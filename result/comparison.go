package result

// Comparison is one spec priced with many reducers. Its JSON is that of `mcdsl compare --json`.
type Comparison struct {
	Name string `json:"name"`
	Seed uint64 `json:"seed"`
	// Estimators begins with the one that has no reducer.
	Estimators  []Estimator  `json:"estimators"`
	Refused     []Refusal    `json:"refused"`
	CrossChecks []CrossCheck `json:"cross_checks"`
	Warnings    []string     `json:"warnings"`
}

// Estimator is the price under one set of reducers.
type Estimator struct {
	Method   string   `json:"method"`
	Reducers []string `json:"reducers"`
	// Auto marks the set that auto chose.
	Auto    bool    `json:"auto,omitempty"`
	Price   float64 `json:"price"`
	StdErr  float64 `json:"stderr"`
	Paths   int     `json:"paths"`
	Seconds float64 `json:"seconds"`
	// Exact is set if only rounding is left of the error.
	Exact bool `json:"exact,omitempty"`
	// VarianceRatio is for one path, and Gain for a unit of time. Both are against no reducer, and 0 if Exact.
	VarianceRatio float64  `json:"variance_ratio,omitempty"`
	Gain          float64  `json:"gain,omitempty"`
	Repeats       *Repeats `json:"repeats,omitempty"`
}

// Repeats sets the spread of an estimator over seeds beside the error that it claimed.
type Repeats struct {
	Spread  float64   `json:"spread"`
	Claimed float64   `json:"claimed"`
	Prices  []float64 `json:"prices"`
}

// Refusal is a reducer that does not apply.
type Refusal struct {
	Reducer string `json:"reducer"`
	Reason  string `json:"reason"`
}

// CrossCheck is a price by a formula.
type CrossCheck struct {
	Name        string  `json:"name"`
	Price       float64 `json:"price"`
	Approximate bool    `json:"approximate"`
}
