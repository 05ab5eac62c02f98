package document

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

const (
	// MaxDataBytes bounds a CSV file.
	MaxDataBytes = 64 << 20
	// MaxEncodedBytes lets a document of the largest size be saved in UTF-32, which has four bytes to a character.
	MaxEncodedBytes = 4 * MaxBytes
)

// Files opens the files that a spec names, each once, so that a spec does not change under a run.
// It is safe for concurrent use.
type Files struct {
	open   func(name string) (fs.File, error)
	mutex  sync.Mutex
	read   map[string]*source.File
	parsed sync.Map // by variant and name, a function that returns what Load parsed
}

// Disk opens files by their paths.
func Disk() *Files {
	return &Files{open: func(name string) (fs.File, error) { return os.Open(name) }}
}

// Within opens files in a file system, or none if that is nil.
func Within(fsys fs.FS) *Files {
	if kept, ok := fsys.(*keptFiles); ok {
		return kept.files
	}
	return &Files{open: func(name string) (fs.File, error) {
		if fsys == nil {
			return nil, errors.New("this spec was given no files to read; load it from a file, or pass a file system")
		}
		return fsys.Open(filepath.ToSlash(name))
	}}
}

// Read reads at most limit bytes and decodes them.
func Read(name string, from io.Reader, limit int64) (*source.File, error) {
	data, err := io.ReadAll(io.LimitReader(from, limit+1))
	if err != nil {
		return nil, unreadable(name, err)
	}
	if int64(len(data)) > limit {
		return nil, tooLarge(name, limit)
	}
	return source.Decode(name, filepath.Dir(name), data), nil
}

// readFile is Read, but reads nothing of a file that says that it is too large.
func readFile(name string, file fs.File, limit int64) (*source.File, error) {
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > limit {
		return nil, tooLarge(name, limit)
	}
	return Read(name, file, limit)
}

func tooLarge(name string, limit int64) error {
	return unreadable(name, fmt.Errorf("it is larger than the limit of %d MB", limit>>20))
}

func unreadable(name string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return source.Fault("", "cannot read %s: %v", name, err)
}

// Path is the file that a scalar names, relative to the file that the scalar stands in.
func Path(n *Node) string {
	name := filepath.FromSlash(strings.ReplaceAll(strings.TrimSpace(n.Text), `\`, "/"))
	if filepath.IsAbs(name) || n.Pos.File == nil {
		return name
	}
	return filepath.Join(n.Pos.File.Dir, name)
}

// Open reads a file by its path.
func (f *Files) Open(name string, limit int64) (*source.File, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if file := f.read[name]; file != nil {
		return file, nil
	}
	opened, err := f.open(name)
	if err != nil {
		return nil, unreadable(name, err)
	}
	file, err := readFile(name, opened, limit)
	err = errors.Join(err, opened.Close())
	if err != nil {
		return nil, err
	}
	if f.read == nil {
		f.read = map[string]*source.File{}
	}
	f.read[name] = file
	return file, nil
}

// Load opens the file that n names and parses it, once for each variant of parsing.
func Load[T any](f *Files, n *Node, limit int64, variant string, parse func(*source.File) (T, error)) (T, error) {
	name := Path(n)
	once, _ := f.parsed.LoadOrStore(variant+"\x00"+name, sync.OnceValues(func() (parsed T, err error) {
		file, err := f.Open(name, limit)
		if err != nil {
			return parsed, err
		}
		return parse(file)
	}))
	return once.(func() (T, error))()
}
