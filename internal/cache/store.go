package cache

import (
	"context"
	"errors"
	"slices"
	"strings"
)

// Generation marks a point in a store's history of purges.
type Generation uint64

// Put's refusals.
var (
	ErrPurged     = errors.New("purged while it was being fetched")
	ErrSuperseded = errors.New("a later fetch has been stored")
)

// Store holds entries. It may drop any of them at any time.
type Store interface {
	// Get returns the entry in a slot, fresh or not, or nil.
	Get(ctx context.Context, slot Key) (*Entry, error)
	// Generation is noted before a fetch begins, and given to Put.
	Generation(ctx context.Context) (Generation, error)
	// Put stores an entry, unless a purge after since covers it or its slot has the
	// answer to a later fetch. The checks and the write are one atomic step.
	Put(ctx context.Context, entry *Entry, since Generation) error
	// Reweigh takes note that an entry has grown, if the store still holds it.
	Reweigh(entry *Entry)
	// Purge removes entries and returns how many responses they were.
	Purge(ctx context.Context, selector Selector) (int, error)
}

// Selector chooses the entries that match any one of its fields.
type Selector struct {
	All        bool
	Namespaces Set
	// Addresses choose by key, with every variant.
	Addresses []Address
	URLs      Set
	// Prefixes match the start of a URL. If one has a query, the paths must be
	// equal, and each of its parameters must begin one of the URL's.
	Prefixes []string
	Tags     Set
	// WholePaths match a URL's path, whatever its query.
	WholePaths Set
	// Paths choose nothing here. They are the paths of the URLs that were asked
	// for, which a node with other routes takes as WholePaths.
	Paths Set
}

// Set is a set of texts.
type Set map[string]bool

// SetOf returns a set that holds these texts.
func SetOf(texts ...string) Set {
	set := make(Set, len(texts))
	for _, text := range texts {
		set[text] = true
	}
	return set
}

func (s Set) hasAny(texts []string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return s[text] })
}

// Matches reports whether the selector chooses the entry.
func (s *Selector) Matches(entry *Entry) bool {
	return s.matchesAddress(entry.Address) || s.Tags.hasAny(entry.Tags)
}

func (s *Selector) matchesAddress(address Address) bool {
	path, _, _ := strings.Cut(address.URL, "?")
	return s.All || s.WholePaths[path] ||
		s.Namespaces[address.Namespace] ||
		s.URLs[address.URL] ||
		slices.ContainsFunc(s.Addresses, func(a Address) bool { return a.Key == address.Key }) ||
		slices.ContainsFunc(s.Prefixes, func(prefix string) bool { return HasURLPrefix(address.URL, prefix) })
}

// HasURLPrefix reports whether one of a selector's Prefixes matches a URL.
func HasURLPrefix(url, prefix string) bool {
	prefixPath, prefixQuery, hasQuery := strings.Cut(prefix, "?")
	if !hasQuery {
		return strings.HasPrefix(url, prefix)
	}
	path, query, _ := strings.Cut(url, "?")
	if path != prefixPath {
		return false
	}
	for parameter := range strings.SplitSeq(prefixQuery, "&") {
		if !strings.Contains("&"+query, "&"+parameter) {
			return false
		}
	}
	return true
}
