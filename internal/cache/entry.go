// Package cache keeps HTTP responses, shares one fetch between the requests that
// miss together, and makes purges hold. It knows nothing of routes or AWS.
package cache

import (
	"crypto/sha256"
	"encoding/binary"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"stagecache/internal/httpfield"
)

// Key is the SHA-256 digest of everything that tells two responses apart. A
// digest has one size and does not keep callers' credentials in memory.
type Key [sha256.Size]byte

// Address is what is known of an entry before its response arrives.
type Address struct {
	Key Key
	// Namespace groups entries that can be purged together.
	Namespace string
	// URL is the path and the keyed part of the query, for purges.
	URL string
}

// Entry is a stored response. Once stored, it is shared and never changed.
//
// A response with Vary takes two entries: itself, in a slot of its own, and a
// signpost under the plain key that only lists the headers that matter.
type Entry struct {
	Address
	// Slot is where the entry is stored: Key, or the key of one variant.
	Slot Key
	// Vary has the canonical names of the request headers that choose a variant.
	Vary []string
	Tags []string

	Status int
	Header httpfield.Packed
	Body   []byte

	// Fetched is when the origin was asked.
	Fetched time.Time
	// Born is when the response's age was zero.
	Born time.Time
	// Expires is no later than Fetched for a response that was never fresh.
	Expires time.Time
	// Once expired, it may answer while it is refreshed or while the origin fails,
	// and it is kept to be revalidated, until these times.
	WhileRevalidatingUntil, IfErrorUntil, KeepUntil time.Time
	// AnonymousOnly keeps it from requests that have Authorization.
	AnonymousOnly bool

	forms *forms
}

// suits reports whether the entry may answer a request with the same key.
func (e *Entry) suits(request Headers) bool { return !e.AnonymousOnly || !isAuthorized(request) }

// IsFreshAt reports whether the entry may answer without a word to the origin.
func (e *Entry) IsFreshAt(now time.Time) bool { return e.lastsUntil(e.Expires, now) }

// lastsUntil reports whether one of the entry's limits is still to come. A time from before
// its fetch, read early or from a slow clock, must not give a lifetime to one that has none.
func (e *Entry) lastsUntil(limit, now time.Time) bool {
	return now.Before(limit) && e.Fetched.Before(limit)
}

// IsSignpost reports whether the entry only points at variants.
func (e *Entry) IsSignpost() bool { return e.Status == 0 }

// Size estimates the memory that the entry takes, bookkeeping included.
func (e *Entry) Size() int64 {
	// BenchmarkWhatAnEntryTakes, of the memory store, checks these.
	const fixed, perTag, perString = 650, 128, 16
	size := fixed + len(e.URL) + e.Header.Size() + cap(e.Body)
	for _, text := range e.Tags {
		size += perTag + len(text)
	}
	for _, text := range e.Vary {
		size += perString + len(text)
	}
	return int64(size) + e.forms.size()
}

var setOnEachHit = map[string]bool{"Age": true, "X-Cache": true}

// PackHeader returns a response's header as an entry keeps it. Its Lines leave out
// the fields that each hit sets anew.
func PackHeader(header http.Header) httpfield.Packed { return httpfield.Pack(header, setOnEachHit) }

// Completed returns a whole entry, given its head and its body.
func (e *Entry) Completed(body []byte) *Entry {
	// One allocation, since the garbage collector's work goes by their number.
	whole := &struct {
		entry Entry
		forms forms
	}{entry: *e}
	entry := &whole.entry
	if entry.Body, entry.forms = body, &whole.forms; cap(body) > len(body) {
		entry.Body = slices.Clone(body)
	}
	if len(body) > 0 && !entry.Header.Has("Content-Length") {
		header := entry.Header.Unpack()
		header["Content-Length"] = []string{strconv.Itoa(len(body))}
		entry.Header = PackHeader(header)
	}
	return entry
}

// Signpost returns the entry that leads from the plain key to this variant.
func (e *Entry) Signpost() *Entry {
	return &Entry{Address: e.Address, Slot: e.Key, Vary: e.Vary, Fetched: e.Fetched, KeepUntil: e.KeepUntil}
}

// Headers gives the values that the origin would receive for a request header.
type Headers interface {
	OriginHeader(name string) []string
}

// slotFor returns where the response for this request is kept, if responses
// under its key vary by these headers.
func slotFor(key Key, vary []string, headers Headers) Key {
	if len(vary) == 0 {
		return key
	}
	text := append(make([]byte, 0, 256), key[:]...)
	for _, name := range vary {
		text = AppendValues(AppendValue(text, name), normalized(name, headers.OriginHeader(name)))
	}
	return sha256.Sum256(text)
}

// withoutOptionalSpaces spares those inside a word: "d e" is not German to an origin.
func withoutOptionalSpaces(list string) string {
	if !strings.Contains(list, " ") {
		return list
	}
	var text strings.Builder
	for end := strings.IndexAny(list, ",;"); end >= 0; end = strings.IndexAny(list, ",;") {
		text.WriteString(strings.Trim(list[:end], " "))
		text.WriteByte(list[end])
		list = list[end+1:]
	}
	text.WriteString(strings.Trim(list, " "))
	return text.String()
}

// normalized gives one spelling to values that HTTP defines to mean the same.
func normalized(name string, lines []string) []string {
	if len(lines) > 1 {
		lines = []string{strings.Join(lines, ", ")}
	}
	if len(lines) == 1 && (name == "Accept-Encoding" || name == "Accept-Language") {
		return []string{strings.ToLower(withoutOptionalSpaces(lines[0]))}
	}
	return lines
}

// AppendValue adds a value to the text of a key. Its length goes first, so that
// no value can pose as the end of one and the start of another.
func AppendValue(text []byte, value string) []byte {
	return append(binary.AppendUvarint(text, uint64(len(value))+1), value...)
}

// EndValues closes a run of values, which may be empty.
func EndValues(text []byte) []byte { return append(text, 0) }

// AppendValues adds a whole run of values to the text of a key.
func AppendValues(text []byte, values []string) []byte {
	for _, value := range values {
		text = AppendValue(text, value)
	}
	return EndValues(text)
}
