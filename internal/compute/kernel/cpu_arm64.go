package kernel

// Go requires NEON of every 64-bit ARM processor, so there is nothing to detect.
func accelerated() []*Set { return []*Set{&neonSet} }
