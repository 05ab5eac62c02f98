package reducers

import (
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// twinOf is a lognormal process that stays close to the path's, or nil. Under random rates, a lognormal process with
// fixed ones is the twin.
func twinOf(path *registry.Path) registry.Process {
	own := ownProcess(path)
	if twinned, ok := own.(registry.Twinned); ok {
		return twinned.Twin(lastTime(path))
	}
	if _, ok := own.(registry.Lognormal); ok && path.Numeraire != nil {
		return own
	}
	return nil
}

// onTwin lets a family that needs lognormal prices serve a process with a lognormal twin. Its controls are then those
// of the twin's path, which has the same draws and so stays close to the real one, and their means are exact.
func onTwin(build func(request) (family, error)) func(request) (family, error) {
	return func(r request) (family, error) {
		if twinOf(r.path) == nil {
			return build(r)
		}
		r.path = twinPath(r.path)
		made, err := build(r)
		if err != nil {
			return nil, err
		}
		return func(path *registry.Path) []registry.Control { return made(twinPath(path)) }, nil
	}
}

// twinPath is a path with the states of its process's twin, which pays no dividends. The contract still ends when it
// does on the real path, and that is as good a time as any to stop a martingale.
func twinPath(path *registry.Path) *registry.Path {
	twin := *path
	twin.Process = twinOf(path)
	twin.States = []registry.State{twin.Process.Start()}
	for k, normals := range path.Normals {
		step := registry.Step{From: path.Times[k], To: path.Times[k+1], Normals: slices.Clip(normals[:twin.Process.Drivers()])}
		twin.States = append(twin.States, twin.Process.Step(twin.States[k], step))
	}
	twin.Dividends = false
	twin.Numeraire = nil
	// These would mix the two paths.
	twin.Before, twin.Martingale, twin.Smoothed = nil, nil, nil
	return &twin
}
