package result

// ModelComparison is one product priced under several models of the same surfaces. Its JSON is that of
// `mcdsl compare --models --json`.
type ModelComparison struct {
	Name   string       `json:"name"`
	Seed   uint64       `json:"seed"`
	Models []ModelPrice `json:"models"`
	// Spread is the highest price less the lowest, among the models that reprice the surfaces. It is the model risk.
	Spread  float64        `json:"spread"`
	Refused []ModelRefusal `json:"refused"`
	// Warnings each begin with the model that they are about, unless they are about all.
	Warnings []string `json:"warnings"`
}

// ModelPrice is the price under one model.
type ModelPrice struct {
	// Model is a process's name, and Mixing is set for slv.
	Model  string   `json:"model"`
	Mixing *float64 `json:"mixing,omitempty"`
	// Reprices is set for a model that is built to match every quote.
	Reprices bool       `json:"reprices"`
	Price    float64    `json:"price"`
	StdErr   float64    `json:"stderr"`
	Bias     float64    `json:"bias"`
	CI95     [2]float64 `json:"ci95"`
	// RMSError is the largest of the assets' root mean square misses of their quotes, in vol.
	RMSError float64 `json:"rms_error"`
	Seconds  float64 `json:"seconds"`
}

// ModelRefusal is a model that cannot price the product.
type ModelRefusal struct {
	Model  string `json:"model"`
	Reason string `json:"reason"`
}
