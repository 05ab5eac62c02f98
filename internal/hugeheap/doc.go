// Package hugeheap asks Linux to back the start of the Go heap with huge pages, which saves a short process
// some hundreds of page faults. That is only advice: it changes no result, and may be refused.
//
// Importing it is its whole use, and only the command does. It imports nothing but syscall, so that it runs
// before the libraries' initialisers.
package hugeheap
