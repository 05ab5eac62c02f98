// Package dsl reads specs: YAML to checked terms that keep their source positions.
package dsl

import (
	"io/fs"
	"path/filepath"
	"unicode/utf8"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Spec is a checked description of a product, its market, its process and how to simulate it.
// It never changes, so goroutines may share one.
type Spec terms.Spec

// Error is a fault in a spec or a file that it names. Reach it with errors.As; when there are
// several, that finds the first. Its fields are:
//
//	File         string
//	Line, Column int    // from 1, in characters
//	Message      string // what is wrong
//	Mend         string // the likely cure, or empty
type Error = source.Error

// Option changes how a spec is read. A [Setting] is one.
type Option interface{ applyTo(*loading) }

// loading is what the options have chosen.
type loading struct {
	name     string
	files    *document.Files
	settings []Setting
}

type optionFunc func(*loading)

func (f optionFunc) applyTo(l *loading) { f(l) }

// WithFS reads files from fsys and from nowhere else.
func WithFS(fsys fs.FS) Option {
	return optionFunc(func(l *loading) { l.files = document.Within(fsys) })
}

// WithDisk lets a spec that was not loaded from a file read files by their paths, relative to the
// working directory.
func WithDisk() Option { return optionFunc(func(l *loading) { l.files = document.Disk() }) }

// WithName gives parsed bytes a file name, for errors and for the paths of the files that they name.
func WithName(name string) Option { return optionFunc(func(l *loading) { l.name = name }) }

func gather(l loading, options []Option) loading {
	for _, option := range options {
		option.applyTo(&l)
	}
	return l
}

// Load reads a spec from a file, and the files that it names.
func Load(path string, options ...Option) (*Spec, error) {
	l := gather(loading{files: document.Disk()}, options)
	file, err := l.files.Open(path, document.MaxEncodedBytes)
	if err != nil {
		return nil, err
	}
	return l.parse(file)
}

// Parse reads a spec from bytes. It opens no file unless given [WithFS] or [WithDisk].
func Parse(data []byte, options ...Option) (*Spec, error) {
	l := gather(loading{name: "spec", files: document.Within(nil)}, options)
	data = data[:min(len(data), document.MaxEncodedBytes+utf8.UTFMax)] // One character past the limit is enough to refuse it.
	return l.parse(source.Decode(l.name, filepath.Dir(l.name), data))
}

// New builds a spec from settings alone.
func New(options ...Option) (*Spec, error) {
	l := gather(loading{name: "spec", files: document.Within(nil)}, options)
	file := &source.File{Name: l.name, Dir: filepath.Dir(l.name)}
	return l.finish(&document.Node{Kind: document.Map, Pos: file.Start()}, new(source.Errors))
}

func (l loading) parse(file *source.File) (*Spec, error) {
	faults := new(source.Errors)
	root := document.Parse(file, faults)
	if root == nil {
		return nil, faults.Err()
	}
	return l.finish(root, faults)
}

func (l loading) finish(root *document.Node, faults *source.Errors) (*Spec, error) {
	for _, setting := range l.settings {
		root = setting.apply(root, l.files, faults)
	}
	t := decode(root, l.files, faults)
	if err := faults.Err(); err != nil {
		return nil, &terms.Incomplete{Terms: t, Faults: err}
	}
	return (*Spec)(terms.Seal(t)), nil
}

func (s *Spec) terms() *terms.Terms { return (*terms.Spec)(s).Terms() }

// With returns a copy of the spec with some values replaced, checked afresh.
func (s *Spec) With(settings ...Setting) (*Spec, error) {
	return loading{files: s.terms().Files, settings: settings}.finish(s.terms().Root, new(source.Errors))
}

// Name is the spec's name, which may be empty.
func (s *Spec) Name() string { return s.terms().Name }

// YAML writes the spec with its settings applied, and without its comments.
func (s *Spec) YAML() ([]byte, error) { return document.YAML(s.terms().Root) }
