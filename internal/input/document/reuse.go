package document

import (
	"io/fs"
	"maps"
	"slices"
)

// After leaves out a bundle's texts if another has the same, as the trades of a book do. [Bundle.Restored] undoes it.
func (b Bundle) After(first Bundle) Bundle {
	if slices.Equal(b.Texts, first.Texts) {
		b.Texts = nil
	}
	return b
}

// Restored takes back the texts that [Bundle.After] left out, if it left out any.
func (b Bundle) Restored(first Bundle) Bundle {
	if len(b.Texts) == 0 && len(b.Names) > 0 {
		b.Texts = first.Texts
	}
	return b
}

// Unbundler opens one bundle after another. While they have the same files, each file is parsed only once, which for an
// option chain takes longer than a small trade does. It is not safe for concurrent use.
type Unbundler struct{ last *keptFiles }

// keptFiles is a file system for which [Within] always gives the same Files.
type keptFiles struct {
	texts bundledFiles
	files *Files
}

func (k *keptFiles) Open(path string) (fs.File, error) { return k.texts.Open(path) }

// Open is [Bundle.Open].
func (u *Unbundler) Open(b Bundle) (*Node, fs.FS, error) {
	root, fsys, err := b.Open()
	texts, ok := fsys.(bundledFiles)
	if !ok {
		return root, fsys, err
	}
	if u.last == nil || !maps.Equal(u.last.texts, texts) {
		u.last = &keptFiles{texts: texts, files: Within(texts)}
	}
	return root, u.last, nil
}
