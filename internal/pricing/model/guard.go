package model

import (
	"fmt"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// PluginError is a plugin's panic, or its breach of an interface's terms.
type PluginError struct{ Plugin, Cause string }

func (e *PluginError) Error() string { return fmt.Sprintf("the %s failed: %s", e.Plugin, e.Cause) }

// Blame is deferred around a call into a plugin, to put its name on a panic. Recover ends that panic.
func Blame(plugin string) {
	switch cause := recover().(type) {
	case nil:
	case *PluginError, graph.TooLarge:
		panic(cause)
	default:
		panic(&PluginError{Plugin: plugin, Cause: fmt.Sprint(cause)})
	}
}

// Recover is deferred to turn a plugin's panic, or a graph that outgrew its limit, into an error.
func Recover(err *error) { Catch(recover(), err) }

// Catch is Recover for a deferred function that has called recover itself. It raises any other panic again.
func Catch(recovered any, err *error) {
	switch cause := recovered.(type) {
	case nil:
	case *PluginError:
		*err = cause
	case graph.TooLarge:
		*err = cause
	default:
		panic(cause)
	}
}

// Ask calls a method of a plugin, and blames the plugin if it panics.
func Ask[T any](plugin string, call func() T) T {
	defer Blame(plugin)
	return call()
}
