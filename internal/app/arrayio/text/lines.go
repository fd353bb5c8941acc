// Package text reads lines, numbers and tables from text files as people, their
// programs and their spreadsheets write them.
package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	headSize = 1 << 16
	maxLine  = 1 << 30
)

// File is a text file, which can be gone through any number of times.
type File struct {
	// Head is the start of the text, with \n for every line end.
	Head string

	r      *io.SectionReader
	wide   encoding.Encoding // nil if ASCII stands for itself
	onlyCR bool
}

// Open finds the file's encoding, and reports whether it is text at all.
func Open(r *io.SectionReader) (f *File, isText bool) {
	head := make([]byte, headSize)
	n, _ := r.ReadAt(head, 0) // a failure shows again in Lines
	f = &File{r: r, wide: wideEncoding(head[:n])}
	n, _ = io.ReadFull(f.reader(), head)
	f.onlyCR = bytes.IndexByte(head[:n], '\n') < 0 && bytes.IndexByte(head[:n], '\r') >= 0
	f.Head = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "").Replace(string(head[:n]))
	return f, !strings.ContainsFunc(f.Head, func(c rune) bool { return c < '\a' })
}

// wideEncoding goes by the byte-order mark or, without one, by where the zero
// bytes of digits and line ends fall.
func wideEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")), zeros[1] > len(head)/4:
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	case zeros[0] > len(head)/4:
		return utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
	}
	return nil
}

func (f *File) reader() io.Reader {
	r := io.NewSectionReader(f.r, 0, f.r.Size())
	if f.wide != nil {
		return f.wide.NewDecoder().Reader(r)
	}
	return r
}

// UTF8 returns the text, without a byte-order mark.
func (f *File) UTF8() io.Reader { return utf16.UTF8BOM.NewDecoder().Reader(f.reader()) }

// Size is the number of bytes, which no count of characters exceeds.
func (f *File) Size() int64 { return f.r.Size() }

// Lines goes through a file's lines, whether they end in LF, CRLF or CR.
type Lines struct {
	Number  int  // of the current line, from 1
	Unended bool // the current line is the last, and has no line end

	scanner *bufio.Scanner
}

// Lines starts at the top of the file.
func (f *File) Lines() *Lines {
	l := &Lines{scanner: bufio.NewScanner(f.reader())}
	l.scanner.Buffer(make([]byte, min(headSize, f.Size()+1)), maxLine)
	likely, other := byte('\n'), byte('\r')
	if f.onlyCR { // or each search for a line end would run through the whole buffer
		likely, other = other, likely
	}
	searched := 0 // of a long line, which arrives in pieces
	l.scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		start, end := searched, len(data)
		for _, c := range [...]byte{likely, other} {
			if at := bytes.IndexByte(data[start:end], c); at >= 0 {
				end = start + at
			}
		}
		searched = 0
		switch {
		case end+1 < len(data) && data[end] == '\r' && data[end+1] == '\n':
			return end + 2, data[:end], nil
		case end+1 < len(data), end < len(data) && atEOF:
			return end + 1, data[:end], nil
		case atEOF && len(data) > 0:
			l.Unended = true
			return end, data, nil
		}
		searched = end
		return 0, nil, nil
	})
	return l
}

// Next moves to the next line, and reports whether there is one.
func (l *Lines) Next() bool {
	if !l.scanner.Scan() {
		return false
	}
	l.Number++
	return true
}

// Bytes is the current line as it stands, until the next call of Next.
func (l *Lines) Bytes() []byte { return l.scanner.Bytes() }

// Text is the current line as UTF-8, without invisible marks and with typographic
// signs made plain.
func (l *Lines) Text() string { return plain(l.Bytes()) }

// Err is the failure that ended the lines early, if any.
func (l *Lines) Err() error {
	if errors.Is(l.scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is longer than 1 GB; save the array as .npy or .mat", l.Number+1)
	}
	return l.scanner.Err()
}

// Errorf describes a fault in the current line.
func (l *Lines) Errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", l.Number, fmt.Errorf(format, args...))
}

const noBreakSpace = '\u00a0'

func plain(line []byte) string {
	var all byte
	for _, b := range line {
		all |= b
	}
	if all < utf8.RuneSelf {
		return strings.TrimSuffix(string(line), "\x1a") // the end-of-file mark of DOS
	}
	if !utf8.Valid(line) {
		// Numbers are the same in every code page, so a wrong guess only garbles words.
		line, _ = charmap.Windows1252.NewDecoder().Bytes(line)
	}
	return strings.Map(func(c rune) rune {
		switch {
		case c == '−' || c == '–' || c == '‐' || c == '‑':
			return '-'
		case c == '“' || c == '”':
			return '"'
		case c == '’':
			return '\''
		case c >= '！' && c <= '～': // full-width forms
			return c - '！' + '!'
		case c == '\u3000':
			return ' '
		case c > utf8.RuneSelf && unicode.Is(unicode.Zs, c):
			return noBreakSpace
		case unicode.Is(unicode.Cf, c):
			return -1
		}
		return c
	}, string(line))
}

// Quote shows a piece of a file in a message.
func Quote(s string) string {
	const most = 40
	if len(s) > most {
		s = strings.ToValidUTF8(s[:most], "") + "…"
	}
	return fmt.Sprintf("%q", s)
}
