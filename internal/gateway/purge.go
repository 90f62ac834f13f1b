package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"stagecache/internal/cache"
	"stagecache/internal/cachekey"
)

// Purge says which entries to remove: those that match any of its fields.
type Purge struct {
	// URLs and Prefixes are a path and perhaps a query, as clients send them.
	URLs     []string `json:"urls,omitempty"`
	Prefixes []string `json:"prefixes,omitempty"`
	Tags     []string `json:"tags,omitempty"`
	All      bool     `json:"all,omitempty"`
}

// maxPrefixes bounds a purge's work, since each prefix is tried on every entry.
const maxPrefixes = 100

// ErrInvalidPurge marks a purge that could not be understood, and did nothing.
var ErrInvalidPurge = errors.New("invalid purge")

// Receipt says how a purge went.
type Receipt struct {
	// Purged counts the entries that were in this node's memory.
	Purged int `json:"purged"`
	// Unconfirmed names the nodes that were cut off from the shared store.
	Unconfirmed []string `json:"unconfirmed,omitempty"`
}

// Purge removes entries on every node, or fails with cache.ErrOnlyLocal. Once it has returned, no later
// request gets a purged response, even from a fetch that was under way.
func (g *Gateway) Purge(ctx context.Context, purge Purge) (receipt Receipt, err error) {
	scope, err := g.purgeHere(ctx, purge, &receipt)
	if err == nil {
		receipt.Unconfirmed, err = g.cache.Announce(ctx, scope.selector, scope.table.digest, false)
	}
	return receipt, err
}

func (p Purge) check() error {
	if !p.All && len(p.URLs)+len(p.Prefixes)+len(p.Tags) == 0 {
		return fmt.Errorf("%w: it names nothing; give urls, prefixes, tags or all", ErrInvalidPurge)
	}
	if slices.Contains(p.Tags, "") {
		return fmt.Errorf("%w: a tag is empty", ErrInvalidPurge)
	}
	if len(p.Prefixes) > maxPrefixes {
		return fmt.Errorf("%w: it has more than %d prefixes; use a shorter one, or a tag", ErrInvalidPurge, maxPrefixes)
	}
	return nil
}

func (g *Gateway) purgeHere(ctx context.Context, purge Purge, receipt *Receipt) (*purgeScope, error) {
	g.reloading.RLock()
	defer g.reloading.RUnlock()
	scope := newPurgeScope(g.table.Load(), func(*route) bool { return true })
	scope.selector.All, scope.selector.Tags = purge.All, cache.SetOf(purge.Tags...)
	err := errors.Join(purge.check(), eachTarget(purge.URLs, scope.addURL), eachTarget(purge.Prefixes, scope.addPrefix))
	if err == nil {
		receipt.Purged, err = g.cache.Purge(ctx, scope.selector)
	}
	return scope, err
}

// eachTarget splits URLs into path and query, dropping any scheme and host.
func eachTarget(urls []string, use func(path, query string)) error {
	for _, url := range urls {
		target, _, _ := strings.Cut(url, "#")
		if strings.HasPrefix(target, "http://") || strings.HasPrefix(target, "https://") {
			_, hostOnward, _ := strings.Cut(target, "://")
			target = oneLeadingSlash(hostOnward[strings.IndexAny(hostOnward+"/", "/?"):])
		}
		if !strings.HasPrefix(target, "/") {
			return fmt.Errorf("%w: %q must be a path that starts with /", ErrInvalidPurge, url)
		}
		path, query, _ := strings.Cut(target, "?")
		use(path, query)
	}
	return nil
}

// purgeScope works out which entries could answer the URLs of a purge.
type purgeScope struct {
	table    *table
	concerns func(*route) bool
	selector cache.Selector
}

func newPurgeScope(t *table, concerns func(*route) bool) *purgeScope {
	return &purgeScope{table: t, concerns: concerns, selector: cache.Selector{URLs: cache.Set{}, Namespaces: cache.Set{}, Paths: cache.Set{}}}
}

// readings returns a path as given, without any base path, as its root object, and as another tier has it.
func (s *purgeScope) readings(path string) []string {
	within, _ := s.table.withinBasePath(path)
	paths := append([]string{oneLeadingSlash(path), within}, s.table.inOtherTier(within)...)
	if edge := s.table.api.Distribution; edge != nil && edge.DefaultRootObject != "" && within == "/" {
		root := "/" + edge.DefaultRootObject
		paths = append(append(paths, root), s.table.inOtherTier(root)...)
	}
	return slices.Compact(paths)
}

// eachCachedURL calls use with the names that entries for a URL may have. A trailing
// slash makes no difference, and every route that fits counts: one that is
// shadowed now may win again after a reload.
func (s *purgeScope) eachCachedURL(path, query string, use func(url string)) {
	bare := strings.TrimRight(path, "/")
	s.selector.Paths[cachekey.CanonicalPath(bare)], s.selector.Paths[cachekey.CanonicalPath(bare+"/")] = true, true
	for _, r := range append(s.table.routes.All(path), s.table.anyPath...) {
		switch {
		case r.key == nil || !s.concerns(r):
		case r.sharesEntries:
			s.selector.Namespaces[r.namespace] = true
		default:
			keyable := r.withoutLicense(query)
			use(r.key.URL(bare, keyable))
			use(r.key.URL(bare+"/", keyable))
		}
	}
}

func (s *purgeScope) addURL(path, query string) {
	for _, path := range s.readings(path) {
		s.eachCachedURL(path, query, func(url string) { s.selector.URLs[url] = true })
	}
}

func (s *purgeScope) addPrefix(path, query string) {
	if strings.HasPrefix(s.table.api.BasePath, path) && query == "" {
		path = "/"
	}
	for _, path := range s.readings(path) {
		if query != "" {
			s.eachCachedURL(path, query, func(url string) {
				if !strings.Contains(url, "?") {
					url += "?"
				}
				s.selector.Prefixes = append(s.selector.Prefixes, url)
			})
			continue
		}
		prefix := cachekey.CanonicalPath(path)
		s.selector.Prefixes = append(s.selector.Prefixes, prefix)
		for _, r := range s.table.cached {
			literal, _, _ := strings.Cut(r.Path, "{")
			if r.sharesEntries && (strings.HasPrefix(literal, prefix) || strings.HasPrefix(prefix, literal)) ||
				r.Behavior != nil && s.table.fetchesOnlyWithin(r.Behavior, prefix) {
				s.selector.Namespaces[r.namespace] = true
			}
		}
	}
}
