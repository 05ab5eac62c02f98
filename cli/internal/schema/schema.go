// Package schema describes specs to editors, as JSON Schema.
package schema

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Schema is the part of draft 7 that specs need.
type Schema struct {
	Draft       string             `json:"$schema,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	Others      *Schema            `json:"additionalProperties,omitempty"`
	Items       *Schema            `json:"items,omitempty"`
	AnyOf       []*Schema          `json:"anyOf,omitempty"`
	Not         *Schema            `json:"not,omitempty"`
}

type keys = map[string]*Schema

func of(types ...string) *Schema      { return &Schema{Type: types} }
func either(forms ...*Schema) *Schema { return &Schema{AnyOf: forms} }
func words(choices ...string) *Schema { return &Schema{Enum: choices} }
func listOf(item *Schema) *Schema     { return &Schema{Type: []string{"array"}, Items: item} }

// byName is a mapping whose keys are the user's own.
func byName(value *Schema) *Schema { return &Schema{Type: []string{"object"}, Others: value} }

// object is a mapping with these keys and no others.
func object(properties keys, required ...string) *Schema {
	nothing := &Schema{Not: &Schema{}}
	return &Schema{Type: []string{"object"}, Properties: properties, Required: required, Others: nothing}
}

func orFile(section *Schema) *Schema {
	return either(section, of("string").is("a file that holds this section"))
}

// is returns a copy with a description.
func (s Schema) is(doc string) *Schema {
	s.Description = doc
	return &s
}

// numberPattern matches a number that YAML takes for text, such as 5%, 25bp or 1,000.
const numberPattern = `^\s*[-+−]?\s*[0-9.,][0-9.,_'’ ]*([eE][-+]?[0-9]+)?\s*(%|[bB][pP][sS]?)?\s*$`

// The forms that many keys share.
var (
	number     = &Schema{Type: []string{"number", "string"}, Pattern: numberPattern}
	numbers    = either(number, listOf(number))
	time       = of("number", "string")
	expression = of("string", "number", "boolean")
	curve      = either(number, byName(number))
	dates      = either(of("string"), listOf(time), rule).
			is("a schedule's name, a rule, a list of times, maturity, continuous (an event) or american (a right)")
	rule = object(keys{
		"count":        number.is("so many equally spaced dates"),
		"every":        time.is("the period, as a tenor; or continuous, for a window"),
		"from":         time.is("the first date"),
		"to":           time.is("the last date"),
		"end_of_month": of("boolean").is("gives each month's last day, before any roll"),
		"stub":         words("first", "last").is("which period is the short one; default last"),
	})
	calendars     = either(words(append(calendar.Names(), "none")...), listOf(words(calendar.Names()...)))
	startingValue = either(number, of("boolean"))
)

// Of is the schema of specs under a registry. It describes keys and type names in lower case.
func Of(reg *registry.Registry) *Schema {
	var processes, rates, reducers []*Schema
	var names []string
	for _, p := range reg.Processes() {
		processes = append(processes, typed(p.Name, p.Doc, p.Options))
	}
	for _, p := range reg.Rates() {
		rates = append(rates, typed(p.Name, p.Doc, p.Options))
	}
	for _, r := range reg.Reducers() {
		reducers = append(reducers, typed(r.Name, r.Doc, r.Options))
		names = append(names, r.Name)
	}
	reducer := either(append(reducers, words(names...))...)
	spec := object(keys{
		"version": number.is("the format's version, 1"),
		"name":    expression.is("shown in results"),
		"params":  byName(numbers).is("numbers and lists for expressions"),
		"market":  orFile(market()),
		"process": orFile(either(processes...)),
		"rates":   orFile(either(rates...)),
		"product": orFile(product()),
		"simulation": object(keys{
			"paths":     number.is("default 262144"),
			"tolerance": number.is("run until the standard error, and the bias of the steps, are at most this"),
			"seed":      number.is("default 1"),
			"steps":     number.is("the least number of time steps a year, where the simulation is not exact"),
		}),
		"reducers": either(words("auto", "none"), reducer, listOf(reducer)),
	}, "market")
	spec.Draft = "http://json-schema.org/draft-07/schema#"
	return spec.is("An mcdsl spec")
}

func market() *Schema {
	fixingsFile := object(keys{"file": of("string"), "column": of("string", "number")}, "file")
	return object(keys{
		"date":     time.is("the valuation date"),
		"rate":     curve.is("a continuously compounded zero rate, or a curve of them"),
		"calendar": calendars.is("the places whose holidays are not business days"),
		"holidays": listOf(time).is("dates that are not business days"),
		"assets": byName(object(keys{
			"spot":      number.is("the price now"),
			"currency":  of("string").is("the asset that is the price of its currency in the pricing currency"),
			"yield":     either(curve, words("implied")).is("dividend yield or foreign rate"),
			"surface":   surface(),
			"dividends": byName(number).is("cash amounts by time"),
			"fixings":   either(byName(number), of("string"), fixingsFile).is("past prices by date, or a CSV file of them"),
		}, "spot")),
	}, "rate")
}

func product() *Schema {
	return object(keys{
		"maturity":  time.is("the last date"),
		"start":     time.is("when the trade began; default now"),
		"assets":    listOf(of("string")).is("the names in spots"),
		"calendar":  calendars.is("replaces the market's"),
		"roll":      words(calendar.RollNames...).is("how dates move to business days"),
		"extremes":  byName(object(keys{"low": number, "high": number})).is("each asset's range since the start"),
		"schedules": byName(either(listOf(time), rule)).is("dates by name"),
		"define":    byName(expression).is("shorthands, evaluated on the date where they are used"),
		"state": byName(either(startingValue, listOf(startingValue))).
			is("variables that events and rights set, with their starting values"),
		"events": listOf(object(keys{
			"dates":  dates,
			"when":   expression.is("a condition"),
			"pay":    expression.is("an amount"),
			"set":    byName(either(expression, listOf(expression))).is("new values of state"),
			"stop":   of("boolean").is("ends the contract"),
			"settle": time.is("replaces the product's, for this event's payment"),
		}, "dates")),
		"outputs":  byName(expression).is("values whose means are reported, on the date when the contract ends"),
		"payoff":   expression.is("paid at maturity, if the contract has not ended"),
		"settle":   time.is("the settlement lag, such as 2bd"),
		"exercise": either(right(), listOf(right())).is("a right, or a list of them in the order in which they are offered"),
	}, "maturity")
}

func right() *Schema {
	return either(words("american"), object(keys{
		"dates":      dates,
		"value":      expression.is("default the payoff, or 0 with set"),
		"by":         words("holder", "issuer"),
		"rights":     number.is("default 1"),
		"when":       expression.is("a condition for the right to be offered"),
		"set":        byName(either(expression, listOf(expression))).is("new values of state; the contract then goes on"),
		"used":       listOf(time).is("the dates up to today on which the right was used"),
		"basis":      words(terms.Bases...),
		"degree":     number,
		"regressors": listOf(expression).is("inferred when absent"),
	}, "dates"))
}

// typed is a plugin's mapping: its type and its options.
func typed(name, doc string, options []registry.Option) *Schema {
	s := settings(options).is(doc)
	s.Properties["type"] = words(name).is(doc)
	s.Required = slices.Insert(s.Required, 0, "type")
	return s
}

func settings(options []registry.Option) *Schema {
	s := object(keys{})
	for _, o := range options {
		s.Properties[o.Name] = value(o).is(o.Doc)
		if o.Required {
			s.Required = append(s.Required, o.Name)
		}
	}
	return s
}

// value is the forms that a plugin's option may take.
func value(o registry.Option) *Schema {
	if o.ByAsset {
		o.ByAsset = false
		return either(value(o), byName(value(o)))
	}
	switch o.Kind {
	case registry.Numbers:
		return numbers
	case registry.Choice:
		return words(o.Choices...)
	case registry.Flag:
		return of("boolean")
	case registry.Vols:
		return either(number, byName(curve))
	case registry.Correlation:
		return either(number, byName(byName(number)), listOf(listOf(number)))
	case registry.Formula, registry.Payoff:
		return expression
	case registry.Factors:
		return byName(settings(o.Fields))
	case registry.List:
		item := settings(o.Fields)
		if len(o.Choices) > 0 {
			item = either(words(o.Choices...), item)
		}
		return either(item, listOf(item))
	case registry.Scenarios:
		return of("string")
	}
	return number
}
