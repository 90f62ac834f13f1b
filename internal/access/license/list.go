package license

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"stagecache/internal/model"
	"stagecache/internal/textfile"
)

const (
	maxFileBytes = 512 * model.MB
	digestPrefix = "sha256:"
	// listedFaults is how many bad lines are reported one by one.
	listedFaults = 10
)

// Fault is a line of a keys file that admits nobody. Problem quotes none of it.
type Fault struct {
	Line    int
	Problem string
}

// Faults are the first bad lines of a file, and the number of the others.
type Faults struct {
	First []Fault
	More  int
}

// Inspect reads a keys file only to find its faults.
func Inspect(path string) (Faults, error) {
	data, err := readFile(path)
	if err != nil {
		return Faults{}, err
	}
	text, err := decode(data)
	if err != nil {
		return Faults{}, fmt.Errorf("%s: %w", path, err)
	}
	return scan(text, func(entry) {}), nil
}

// list is the content of a keys file. It never changes once shared.
type list struct {
	// keys has indexes into terms, since many keys have the same. Both are free of pointers.
	keys  map[digest]uint32
	terms []terms
	// limited means that some key has limits of its own.
	limited bool
}

func parseList(text string) (*list, Faults) {
	// Blank lines must not make the table large.
	const shortLine = 8
	expected := min(strings.Count(text, "\n")+1, len(text)/shortLine)
	l := &list{keys: make(map[digest]uint32, expected), terms: []terms{{}}}
	indexes := map[terms]uint32{{}: 0}
	faults := scan(text, func(e entry) {
		if e.key != "" {
			e.id = digestOf(e.key)
		}
		if e.badTerms {
			// It may have been meant to end what an earlier line allows.
			delete(l.keys, e.id)
			return
		}
		index, known := indexes[e.terms]
		if !known {
			index = uint32(len(l.terms))
			indexes[e.terms], l.terms, l.limited = index, append(l.terms, e.terms), l.limited || e.terms.limited()
		}
		l.keys[e.id] = index
	})
	return l, faults
}

func readFile(path string) ([]byte, error) {
	switch info, err := os.Stat(path); {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", path)
	case info.Size() > maxFileBytes:
		return nil, fmt.Errorf("%s is larger than %d MB", path, maxFileBytes/model.MB)
	}
	return os.ReadFile(path)
}

// decode takes a legacy code page too, so that a name in a comment does not hold
// up a revocation. A key with such a character is a fault of its line.
func decode(data []byte) (string, error) {
	text, err := textfile.Decode(data)
	if err != nil && bytes.IndexByte(data, 0) < 0 {
		return textfile.Decode(bytes.ToValidUTF8(data, []byte(string(utf8.RuneError))))
	}
	return text, err
}

// entry is one line. It has a key, or else the id of one.
type entry struct {
	key   string
	id    digest
	terms terms
	// badTerms means that only the key could be read.
	badTerms bool
}

func scan(text string, found func(entry)) (faults Faults) {
	number := 0
	for line := range strings.Lines(text) {
		number++
		first, rest := nextWord(line)
		if first == "" {
			continue
		}
		e, err := parseEntry(first, rest)
		if err == nil || e.badTerms {
			found(e)
		}
		switch {
		case err == nil:
		case len(faults.First) < listedFaults:
			faults.First = append(faults.First, Fault{Line: number, Problem: err.Error()})
		default:
			faults.More++
		}
	}
	return faults
}

// nextWord returns no word at the end of a line, or at a comment.
func nextWord(line string) (word, rest string) {
	line = strings.TrimLeftFunc(line, isBlank)
	if strings.HasPrefix(line, "#") {
		return "", ""
	}
	for i, r := range line {
		if !isPlain(r) && isBlank(r) {
			return line[:i], line[i:]
		}
	}
	return line, ""
}

// isPlain spares nearly all characters the slower tests.
func isPlain(r rune) bool { return r > ' ' && r <= '~' }

// isBlank includes what is left unseen by joining files and by pasting.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b'
}

var (
	errDigest     = errors.New("sha256: is not followed by 64 hexadecimal digits")
	errNoKey      = errors.New("the line does not begin with a key")
	errLongKey    = fmt.Errorf("the key is longer than %d bytes", MaxKeyBytes)
	errCharacters = errors.New("the key has a control character, or one that is not saved as UTF-8")
	errSeparator  = errors.New("the key has a quotation mark, a comma or a semicolon; if that is part of it, give the key as sha256:HEX")
)

func parseEntry(first, rest string) (e entry, err error) {
	if n := len(digestPrefix); len(first) >= n && strings.EqualFold(first[:n], digestPrefix) {
		e.id, err = parseDigest(first[n:])
	} else {
		e.key, err = first, checkKey(first)
	}
	if err != nil {
		return e, err
	}
	err = e.terms.parse(rest)
	e.badTerms = err != nil
	return e, err
}

func (t *terms) parse(text string) error {
	for word, rest := nextWord(text); word != ""; word, rest = nextWord(rest) {
		name, value, _ := strings.Cut(word, "=")
		if err := t.set(name, value); err != nil {
			return err
		}
	}
	return t.complete()
}

func parseDigest(digits string) (id digest, err error) {
	if len(digits) != hex.EncodedLen(len(id)) {
		return id, errDigest
	}
	if _, err := hex.Decode(id[:], []byte(digits)); err != nil {
		return id, errDigest
	}
	return id, nil
}

// checkKey refuses what is more likely a mistake than a key. A rule of dashes, or
// attributes whose key is missing, would be a key that anybody could guess.
func checkKey(key string) error {
	for _, r := range key {
		if r == '"' || r == '\'' || r == ',' || r == ';' {
			return errSeparator
		}
		if !isPlain(r) && isUnprintable(r) {
			return errCharacters
		}
	}
	switch name, _, assigns := strings.Cut(key, "="); {
	case len(key) > MaxKeyBytes:
		return errLongKey
	case assigns && slices.Contains(attributes, strings.ToLower(name)), !strings.ContainsFunc(key, isAlphanumeric):
		return errNoKey
	}
	return nil
}

func isUnprintable(r rune) bool { return r == utf8.RuneError || unicode.IsControl(r) }

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
