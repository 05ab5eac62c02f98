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
	// Guessed is set if the file is no Unicode, so that Windows-1252 was assumed.
	Guessed bool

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
	const dosEndOfFile = "\x1a"
	text, guessed := toUTF8(data)
	text = strings.TrimSuffix(lookalikes.Replace(text), dosEndOfFile)
	return &File{Name: name, Dir: dir, Text: withoutFence(text), Guessed: guessed}
}

func toUTF8(data []byte) (text string, guessed bool) {
	if wide := detect(data); wide != nil {
		if decoded, err := wide.NewDecoder().Bytes(data); err == nil {
			return string(decoded), false
		}
	}
	if utf8.Valid(data) {
		return string(data), false
	}
	return fromWindows1252(data), true
}

func fromWindows1252(data []byte) string {
	// Two editors may have saved parts of one file. Text in Windows-1252 forms valid UTF-8 only by rare chance, so
	// where that outweighs the stray bytes, it is kept.
	valid := bytes.ToValidUTF8(data, nil)
	isMostlyUTF8 := len(valid)-utf8.RuneCount(valid) > len(data)-len(valid)
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size == 1 || !isMostlyUTF8 {
			size = 1
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

// withoutFence empties the two lines that a file keeps when it is copied whole from a page of Markdown.
func withoutFence(text string) string {
	const fence = "```"
	first, rest, _ := strings.Cut(text, "\n")
	body, isClosed := strings.CutSuffix(strings.TrimRight(rest, " \n"), "\n"+fence)
	if !isClosed || !strings.HasPrefix(first, fence) {
		return text
	}
	return "\n" + body + "\n"
}

// detect finds UTF-16 or UTF-32. Without a byte-order mark, UTF-16 shows by the zero byte of its first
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
