package dsl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

const (
	formatVersion = 1
	defaultSeed   = 1
)

// decoder turns a document into terms, reading on past each fault.
type decoder struct {
	document.Reader
	terms     *terms.Terms
	span      span
	scheduled int // This counts the dates in all schedules so far.
	// lostNames is set if a fault may have kept a name from being declared.
	lostNames    bool
	sawTimeOfDay bool
	marketKeys   int // This counts the market's keys that are known.
}

func decode(root *document.Node, files *document.Files, faults *source.Errors) *terms.Terms {
	root = inlineSections(root, files, faults, func(string) bool { return true })
	t := &terms.Terms{Root: root, Files: files, Names: map[string]terms.Name{}}
	d := decoder{Reader: document.Reader{Errors: faults, Warnings: &t.Warnings}, terms: t}
	top := d.Fields(root, "a spec",
		"version", "name", "params", "market!", "process", "rates", "product", "simulation", "reducers")
	if version, ok := d.Number(top["version"]); ok && version != formatVersion {
		d.Addf(top["version"].Pos, "a newer mcdsl may read it",
			"this mcdsl reads version %d of the format, not %g", formatVersion, version)
	}
	if name := top["name"]; name != nil && name.Kind != document.Blank {
		t.Name = d.Text(name, "a name")
	}
	d.params(top["params"])
	d.market(top["market"])
	d.needsProduct(root, top)
	d.product(top["product"])
	d.needsProcess(root, top)
	d.simulation(top["simulation"])
	for _, entry := range root.Entries {
		if !entry.Key.Is("name") {
			entry.Value.Walk(d.noteTimeOfDay)
		}
	}
	needsNoAssets := top["process"] == nil && top["market"] != nil && d.marketKeys == len(top["market"].Entries) && d.marketKeys > 0
	t.Sound = (len(t.Market.Assets) > 0 || needsNoAssets) && len(top) == len(root.Entries) && !d.lostNames
	return t
}

func (d *decoder) calendar() calendar.Calendar { return d.terms.Market.Calendar }

// noteTimeOfDay warns of the first date that has a time of day, whether it is a key, a value, or in quotes within an
// expression.
func (d *decoder) noteTimeOfDay(n *document.Node) {
	if d.sawTimeOfDay || !strings.Contains(n.Text, ":") {
		return
	}
	for text := range strings.FieldsFuncSeq(n.Text, func(r rune) bool { return strings.ContainsRune("\"'`“”‘’", r) }) {
		if calendar.HasTimeOfDay(text) {
			d.Warnf("the time of day in %.40s is dropped, as in any other date: time is counted in whole days", text)
			d.sawTimeOfDay = true
			return
		}
	}
}

// declare gives a name its one meaning.
func (d *decoder) declare(entry document.Entry, name terms.Name) {
	text := entry.Key.Text
	name.Pos = entry.Key.Pos
	name.Added = entry.Added
	name.Changed = entry.Changed
	other, taken := d.terms.Names[text]
	switch {
	case taken:
		d.Addf(name.Pos, "rename one of them",
			"%s is %s here, but already %s on line %d", text, name.Role, other.Role, other.Pos.Line)
	case terms.IsReserved(text) || name.Role == terms.IsSchedule && (entry.Key.Is("maturity") || entry.Key.Is("american")):
		d.Addf(name.Pos, "choose another name", "the name %s already has a meaning in specs", text)
	case name.Role != terms.IsAsset && !lower.IsIdentifier(text): // A ticker such as BRK.B serves through spots.
		d.Addf(name.Pos, "use letters, digits and _, and begin with a letter",
			"%.40q cannot be a name in an expression", text)
	default:
		d.terms.Names[text] = name
		return
	}
	d.lostNames = true
}

// declarations returns the entries of a mapping of new names.
func (d *decoder) declarations(n *document.Node, what string) []document.Entry {
	d.lostNames = d.lostNames || n != nil && n.Kind != document.Map
	return d.Entries(n, what)
}

func (d *decoder) params(n *document.Node) {
	for _, entry := range d.declarations(n, "names with their numbers") {
		param := terms.Name{Role: terms.IsParam, IsList: entry.Value.Kind == document.List}
		values := []*document.Node{entry.Value}
		if param.IsList {
			values = d.Items(entry.Value, "numbers")
		}
		for _, value := range values {
			x, _ := d.Number(value)
			param.Numbers = append(param.Numbers, x)
		}
		d.declare(entry, param)
	}
}

func (d *decoder) simulation(n *document.Node) {
	fields := d.Fields(n, "simulation", "paths", "tolerance", "seed", "steps")
	d.terms.Simulation = terms.Simulation{
		Paths: d.Whole(fields["paths"], "paths", 2, terms.MaxPaths),
		Steps: d.Whole(fields["steps"], "steps", 1, terms.MaxSteps),
		Seed:  d.seed(fields["seed"]),
	}
	if tolerance, ok := d.Number(fields["tolerance"]); ok {
		d.terms.Simulation.Tolerance = tolerance
		if tolerance <= 0 {
			d.Addf(fields["tolerance"].Pos, "", "tolerance must be above 0")
		}
	}
}

// seed reads all 64 bits, which a float would round.
func (d *decoder) seed(n *document.Node) uint64 {
	if n == nil {
		return defaultSeed
	}
	if seed, err := strconv.ParseUint(n.Text, 10, 64); err == nil {
		return seed
	}
	const largestExactFloat = 1 << 53
	return uint64(d.Whole(n, "seed", 0, largestExactFloat))
}

// time reads a date, or a tenor or number of years from an origin.
func (d *decoder) time(n *document.Node, origin float64) (float64, bool) {
	if !d.Expect(n, document.Scalar, "a time") {
		return origin, false
	}
	t, err := d.calendar().ParseTime(n.Text, origin)
	d.Include(n.Pos, err)
	return t, err == nil
}

func (d *decoder) namesOf(role terms.Role) (names []string) {
	for text, name := range d.terms.Names {
		if name.Role == role {
			names = append(names, text)
		}
	}
	slices.Sort(names)
	return names
}

// lookUp finds a name that must have a certain role. The others are words that could also stand there.
func (d *decoder) lookUp(n *document.Node, role terms.Role, others ...string) (terms.Name, bool) {
	if !d.Expect(n, document.Scalar, "the name of "+string(role)) {
		return terms.Name{}, false
	}
	name := d.terms.Names[n.Text]
	if name.Role != role {
		if !d.Full() {
			d.Addf(n.Pos, source.Suggest(n.Text, append(d.namesOf(role), others...)), "%.40s is not %s", n.Text, role)
		}
		return name, false
	}
	name.Added = false // If a setting added it, that was no slip, since it is in use.
	d.terms.Names[n.Text] = name
	return name, true
}

// needsProduct refuses a spec without a product, unless it has a surface, which can be fitted without one.
func (d *decoder) needsProduct(root *document.Node, top document.Fields) {
	// An unknown key, which has been reported, may be the product's.
	if top["product"] != nil || root.Kind != document.Map || len(top) < len(root.Entries) {
		return
	}
	if assets := top["market"].Field("assets"); assets != nil {
		for _, asset := range assets.Entries {
			if asset.Value.Field("surface") != nil {
				return
			}
		}
	}
	d.Include(root.Pos, terms.NoProduct(root.Pos))
}

// needsProcess refuses a spec that has no process for the assets that it reads or fits, or a process and no assets.
func (d *decoder) needsProcess(root *document.Node, top document.Fields) {
	// An unknown key, which has been reported, may be the one that is missing.
	hasUnknownKey := func(n *document.Node, known int) bool {
		return n.Kind != document.Map || n.Unread || known < len(n.Entries)
	}
	market := top["market"]
	switch {
	case top["process"] == nil && (top["product"] == nil || lower.ReadsAssets(d.terms)) && !hasUnknownKey(root, len(top)):
		d.Addf(root.Pos, "add process", "a spec needs process")
	case top["process"] != nil && market != nil && market.Field("assets") == nil && !hasUnknownKey(market, d.marketKeys):
		d.Addf(market.Pos, "add assets", "market needs assets")
	}
}
