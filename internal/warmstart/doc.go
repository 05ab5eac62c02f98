// Package warmstart spares a short process most of its page faults, which on a virtual machine take longer
// than pricing a small spec. It changes no result, and does nothing except on Linux on amd64.
//
// Importing it is its whole use, and only the command does. It imports nothing but the runtime, not even
// syscall, so that it runs before the libraries' initialisers.
package warmstart
