package httpfield

import (
	"bytes"
	"net/http"
	"net/textproto"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Packed is a header in one string. It takes a fraction of a map's memory, and has
// no pointers for the garbage collector to follow.
type Packed struct {
	// text starts with lines bytes of HTTP/1.1. Any field that those leave out or
	// alter follows as it was: its name and values in quotes, and a line break.
	text  string
	lines int
}

var packingBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// Pack keeps all of a header, but leaves the unsent fields out of its Lines.
func Pack(header http.Header, unsent map[string]bool) Packed {
	text := packingBuffers.Get().(*bytes.Buffer)
	defer packingBuffers.Put(text)
	text.Reset()
	_ = header.WriteSubset(text, unsent)
	lines := text.Len()
	var others []string
	for name, values := range header {
		if unsent[name] || len(values) == 0 || !ValidName(name) || slices.ContainsFunc(values, isAlteredInWriting) {
			others = append(others, name)
		}
	}
	slices.Sort(others)
	for _, name := range others {
		text.WriteString(strconv.Quote(name))
		for _, value := range header[name] {
			text.WriteString(strconv.Quote(value))
		}
		text.WriteByte('\n')
	}
	return Packed{text.String(), lines}
}

func isAlteredInWriting(value string) bool {
	return strings.ContainsAny(value, "\r\n") || textproto.TrimString(value) != value
}

// Lines returns the fields as HTTP/1.1 writes them.
func (p Packed) Lines() string { return p.text[:p.lines] }

// Size returns the bytes that it takes.
func (p Packed) Size() int { return len(p.text) }

// Has reports whether a field is among the Lines.
func (p Packed) Has(name string) bool {
	for line := range strings.Lines(p.Lines()) {
		if line[:strings.IndexByte(line, ':')] == name {
			return true
		}
	}
	return false
}

// Unpack returns the header, which is the caller's own.
func (p Packed) Unpack() http.Header {
	count := strings.Count(p.text, "\n")
	return (&Unpacker{header: make(http.Header, count), values: make([]string, 0, count)}).Unpack(p)
}

// Unpacker unpacks each header into the same memory. Its zero value is ready.
type Unpacker struct {
	header http.Header
	values []string
}

// Unpack returns a header that is good until the next call.
func (u *Unpacker) Unpack(p Packed) http.Header {
	if clear(u.header); u.header == nil {
		u.header = http.Header{}
	}
	u.values = u.values[:0]
	// The lines of one field are together, and its values begin at first.
	previous, first := "", 0
	for line := range strings.Lines(p.Lines()) {
		colon := strings.IndexByte(line, ':')
		name := line[:colon]
		if name != previous {
			previous, first = name, len(u.values)
		}
		u.values = append(u.values, line[colon+len(": "):len(line)-len("\r\n")])
		u.header[name] = slices.Clip(u.values[first:])
	}
	for line := range strings.Lines(p.text[p.lines:]) {
		name, rest := cutQuoted(line)
		for first = len(u.values); rest != "\n"; {
			var value string
			value, rest = cutQuoted(rest)
			u.values = append(u.values, value)
		}
		if u.header[name] = nil; len(u.values) > first {
			u.header[name] = slices.Clip(u.values[first:])
		}
	}
	return u.header
}

// cutQuoted reads what Pack has quoted, and so cannot fail.
func cutQuoted(text string) (value, rest string) {
	quoted, _ := strconv.QuotedPrefix(text)
	value, _ = strconv.Unquote(quoted)
	return value, text[len(quoted):]
}
