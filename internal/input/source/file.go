// Package source holds users' files as text, and errors that point into them.
package source

import (
	"bytes"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// File is a decoded file, with "\n" for line ends.
type File struct {
	Name string
	Dir  string // what file names inside it are relative to
	Text string

	indexed sync.Once
	starts  []int32 // the offset of each line, found when first needed
}

// lookalikes maps what looks like a line end, a space or nothing to just that.
var lookalikes = strings.NewReplacer(
	"\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u2007", " ", "\u2009", " ", "\u202f", " ", "\u3000", " ",
	"\u0085", " ", "\u2028", " ", "\u2029", " ", "\u200b", "", "\u2060", "", "\ufeff", "",
)

// Decode reads UTF-8, UTF-16, UTF-32 or else Windows-1252, and makes unusual spaces plain.
func Decode(name, dir string, data []byte) *File {
	if found := detect(data); found != nil {
		if decoded, err := found.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	const dosEndOfFile = "\x1a"
	return &File{Name: name, Dir: dir, Text: strings.TrimSuffix(lookalikes.Replace(string(data)), dosEndOfFile)}
}

// detect finds an encoding other than UTF-8. Without a byte-order mark, UTF-16 shows by the zero byte of its first
// character, which in our files is ASCII.
func detect(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), len(data) > 1 && data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case !utf8.Valid(data):
		return charmap.Windows1252
	}
	return nil
}

// From returns the text from the start of a line, counted from 1.
func (f *File) From(line int) string {
	if line <= 1 {
		return f.Text
	}
	f.indexed.Do(func() {
		offset := 0
		for text := range strings.Lines(f.Text) {
			f.starts = append(f.starts, int32(offset))
			offset += len(text)
		}
	})
	if line > len(f.starts) {
		return ""
	}
	return f.Text[f.starts[line-1]:]
}

// Line returns one line, counted from 1.
func (f *File) Line(line int) string {
	text, _, _ := strings.Cut(f.From(line), "\n")
	return text
}

// Pos is a place in a file. Lines and columns count characters from 1.
type Pos struct {
	File         *File
	Line, Column int
}

// Start is the position of a file's first character.
func (f *File) Start() Pos { return Pos{f, 1, 1} }
