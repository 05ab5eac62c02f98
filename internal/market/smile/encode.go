package smile

// Numbers is the fit as a list, for [FromNumbers] to read on this machine or another.
func (f *Fit) Numbers() []float64 {
	numbers := append([]float64{f.scale, f.spacing}, f.weights...)
	for _, fault := range f.faults {
		numbers = append(numbers, float64(fault))
	}
	for _, s := range f.slices {
		numbers = append(numbers, float64(s.expiry), s.time, s.vol, float64(s.size), float64(s.steps), float64(len(s.knots)))
		numbers = append(append(numbers, s.knots...), s.logVols...)
	}
	return numbers
}

// FromNumbers reads the fit of a surface that has so many quotes. It reports false if they are no such thing.
func FromNumbers(numbers []float64, quotes int) (*Fit, bool) {
	const fitHeader, sliceHeader = 2, 6
	take := func(count int) []float64 {
		taken := numbers[:count:count]
		numbers = numbers[count:]
		return taken
	}
	if len(numbers) <= fitHeader+2*quotes {
		return nil, false
	}
	header := take(fitHeader)
	f := &Fit{scale: header[0], spacing: header[1], weights: take(quotes)}
	for _, code := range take(quotes) {
		f.faults = append(f.faults, fault(code))
	}
	for len(numbers) > 0 {
		if len(numbers) < sliceHeader {
			return nil, false
		}
		header = take(sliceHeader)
		knots := int(header[5])
		if knots < 2 || knots > len(numbers)/2 {
			return nil, false
		}
		s := slice{expiry: int(header[0]), time: header[1], vol: header[2], size: int(header[3]), steps: int(header[4])}
		s.knots = take(knots)
		s.logVols = take(knots)
		f.slices = append(f.slices, s)
	}
	return f, true
}
