package schema

// surface is the forms of an asset's Black vols.
func surface() *Schema {
	quote := either(number, of("null"))
	vols := byName(listOf(quote)).is("by expiry, a vol for each strike, or null for no quote")
	file := byName(quote).is("a CSV file, and vols by EXPIRY.STRIKE that replace its own")
	file.Properties = keys{"file": of("string")}
	file.Required = []string{"file"}
	return either(
		of("string").is("a CSV file of rows, of a grid, or of an option chain"),
		file,
		object(keys{"strikes": listOf(number), "vols": vols}, "strikes", "vols"),
		object(keys{"moneyness": listOf(number).is("strike over spot"), "vols": vols}, "moneyness", "vols"),
		object(keys{
			"quotes": byName(object(keys{
				"atm":  number.is("the vol at the money"),
				"rr25": number.is("the 25-delta call's vol less the put's"),
				"bf25": number.is("the 25-delta butterfly"),
				"rr10": number.is("the 10-delta call's vol less the put's"),
				"bf10": number.is("the 10-delta butterfly"),
			}, "atm")).is("FX quotes by expiry"),
			"delta":            words("spot", "forward"),
			"premium_adjusted": of("boolean").is("default false"),
			"butterfly":        words("market", "smile").is("a broker's one-vol strangle, or the smile's own"),
			"atm":              words("delta_neutral", "forward").is("default delta_neutral"),
		}, "quotes", "delta", "butterfly"),
	).is("Black implied vols of European options")
}
