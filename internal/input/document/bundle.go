package document

import (
	"cmp"
	"io/fs"
	"path/filepath"
	"slices"
	"testing/fstest"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Bundle is a tree and the files that it names, as plain data for another machine. It holds the tree itself, since
// no text is sure to be read back as the same one.
type Bundle struct {
	// Root is a copy in which a position's file has no text, and is nil where it is the same as the parent's.
	Root  *Node
	Names []BundledName
	Texts []string
}

// BundledName is a scalar that names a file, and that file's index in Bundle.Texts. It is not a path, since the
// other machine may join the two parts differently.
type BundledName struct {
	Dir, Text string
	File      int
}

// A bundle is bounded like a document, with room for a spec's sections in files of their own, and for settings.
const (
	maxBundleValues = 8 * MaxValues
	maxBundleDepth  = 3 * MaxDepth
)

// NewBundle takes a scalar for a file's name if that file has been read. A scalar that only happens to be such a
// name stays as it is, and brings a file that is not needed.
func NewBundle(root *Node, files *Files) Bundle {
	files.mutex.Lock()
	defer files.mutex.Unlock()
	var b Bundle
	indices := map[*source.File]int{}
	var detach func(n *Node, parent *source.File) *Node
	detach = func(n *Node, parent *source.File) *Node {
		own := cmp.Or(n.Pos.File, parent)
		if file := files.read[Path(n)]; n.Kind == Scalar && file != nil {
			if _, isBundled := indices[file]; !isBundled {
				indices[file] = len(b.Texts)
				b.Texts = append(b.Texts, file.Text)
			}
			b.Names = append(b.Names, BundledName{Dir: dirOf(own), Text: n.Text, File: indices[file]})
		}
		copied := n.mapChildren(func(child *Node) *Node { return detach(child, own) })
		copied.Pos.File = nil
		if own != parent {
			copied.Pos.File = &source.File{Name: own.Name, Dir: dirOf(own)}
		}
		return copied
	}
	b.Root = detach(root, nil)
	return b
}

func dirOf(file *source.File) string {
	if file == nil {
		return ""
	}
	return filepath.ToSlash(file.Dir)
}

// mapChildren copies a node, with each of its items, keys and values replaced.
func (n *Node) mapChildren(replace func(*Node) *Node) *Node {
	copied := *n
	copied.Items = slices.Clone(n.Items)
	for i, item := range n.Items {
		copied.Items[i] = replace(item)
	}
	copied.Entries = slices.Clone(n.Entries)
	for i, entry := range n.Entries {
		copied.Entries[i].Key = replace(entry.Key)
		copied.Entries[i].Value = replace(entry.Value)
	}
	return &copied
}

// Bytes is roughly the bundle's size.
func (b Bundle) Bytes() (bytes int) {
	const perNode = 16 // This is its kind and its position.
	b.Root.Walk(func(n *Node) { bytes += perNode + len(n.Text) })
	for _, text := range b.Texts {
		bytes += len(text)
	}
	return bytes
}

// Open returns the tree, and a file system that has the bundle's files and no others.
func (b Bundle) Open() (*Node, fs.FS, error) {
	values := 0
	tooLarge := false
	var attach func(n *Node, parent *source.File, depth int) *Node
	attach = func(n *Node, parent *source.File, depth int) *Node {
		values++
		tooLarge = tooLarge || values > maxBundleValues || depth > maxBundleDepth
		if n == nil || tooLarge { // Package gob may send an empty node as nil.
			return &Node{Pos: source.Pos{File: parent}}
		}
		own := cmp.Or(n.Pos.File, parent)
		copied := n.mapChildren(func(child *Node) *Node { return attach(child, own, depth+1) })
		copied.Pos.File = own
		return copied
	}
	root := attach(b.Root, new(source.File), 0)
	if tooLarge {
		return nil, nil, source.Fault("", "the spec is past the limit of %d values, or %d levels", maxBundleValues, maxBundleDepth)
	}
	files := bundledFiles{}
	for _, name := range b.Names {
		if name.File >= 0 && name.File < len(b.Texts) {
			path := Path(Text(name.Text, source.Pos{File: &source.File{Dir: name.Dir}}))
			files[filepath.ToSlash(path)] = b.Texts[name.File]
		}
	}
	return root, files, nil
}

// bundledFiles holds texts by path. Unlike in most file systems, a path may be absolute or begin with "..".
type bundledFiles map[string]string

func (files bundledFiles) Open(path string) (fs.File, error) {
	text, ok := files[path]
	if !ok {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	return fstest.MapFS{"file": {Data: []byte(text)}}.Open("file")
}
