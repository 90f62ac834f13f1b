// Package cachekey turns a request into its cache key.
//
// Where servers disagree on how to read a request, the key keeps every reading
// apart. That may cost an extra entry, but never gives one caller's response to
// another.
package cachekey

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"stagecache/internal/cache"
	"stagecache/internal/inbound"
	"stagecache/internal/jsonpath"
	"stagecache/internal/model"
)

// Builder makes the keys of one route.
type Builder struct {
	namespace string
	*recipe
}

// recipe says what goes into a key.
type recipe struct {
	parity    bool
	wholePath bool
	query     querySelector
	headers   []string
	cookies   cookieSelector
	// pathPositions are the listed path parameters. They count only where the
	// whole path does not speak for them.
	pathPositions []int
	// others are terms that have one plain reading.
	others    []model.Ref
	wholeBody bool
	bodyPaths []jsonpath.Path
	// pathsMayLack means that a body with none of bodyPaths is still keyed by them.
	pathsMayLack bool
}

// New compiles the key of a route. Keys of different namespaces never collide.
func New(route *model.Route, namespace string, parity bool) (*Builder, error) {
	b, err := compile(route, Terms(route, parity), parity)
	if b.namespace = namespace; b.wholePath && !mayHidePathParameters(route) {
		b.pathPositions = nil
	}
	return b, err
}

// Recipes lets builders that key alike share their memory. With thousands of busy
// routes, that keeps it in the processor's cache.
type Recipes map[string]*recipe

// Share changes nothing of the builder's keys.
func (known Recipes) Share(b *Builder) {
	// A compiled path does not print in full.
	if len(b.bodyPaths) == 0 {
		text := fmt.Sprintf("%#v", *b.recipe)
		b.recipe = cmp.Or(known[text], b.recipe)
		known[text] = b.recipe
	}
}

func keysWholePath(route *model.Route, parity bool) bool { return !parity || route.Behavior != nil }

func compile(route *model.Route, terms []model.Ref, parity bool) (*Builder, error) {
	atEdge := route.Behavior != nil
	b := &Builder{recipe: &recipe{parity: parity, wholePath: keysWholePath(route, parity), pathsMayLack: parity}}
	b.query = querySelector{exact: parity && !atEdge, verbatim: parity && atEdge}
	for _, term := range terms {
		if err := b.add(term, route); err != nil {
			return b, err
		}
	}
	for _, term := range route.Cache.Ignore {
		if term.In == model.InCookie {
			b.cookies.ignored = append(b.cookies.ignored, term.Name)
		} else {
			b.query.ignore(term.Name)
		}
	}
	return b, nil
}

func (b *Builder) add(term model.Ref, route *model.Route) error {
	switch term.In {
	case model.InPath:
		if position := slices.Index(route.PathParameters(), term.Name); position >= 0 {
			b.pathPositions = append(b.pathPositions, position)
		}
	case model.InQuery, model.InMultiQuery:
		b.query.add(term.Name)
	case model.InHeader, model.InMultiHeader:
		b.headers = append(b.headers, http.CanonicalHeaderKey(term.Name))
	case model.InCookie:
		b.cookies.names = append(b.cookies.names, term.Name)
	case model.InBody:
		if term.Name == "" {
			b.wholeBody = true
			break
		}
		path, err := jsonpath.Parse(term.Name)
		b.bodyPaths = append(b.bodyPaths, path)
		return err
	default:
		b.others = append(b.others, term)
	}
	return nil
}

// Headers returns the canonical names of the keyed headers, which must not be changed.
func (b *Builder) Headers() []string { return b.headers }

// Key returns the key of a request, whose body must be buffered.
func (b *Builder) Key(r *inbound.Request) cache.Key {
	text := cache.AppendValue(make([]byte, 0, 512), b.namespace)
	if r.Method == http.MethodOptions {
		// The one method that a route may cache beside another.
		text = cache.EndValues(text)
	}
	if b.wholePath {
		text = cache.AppendValue(text, r.Path)
	}
	for _, position := range b.pathPositions {
		text = cache.AppendValue(text, r.PathValues[position])
	}
	// An encoded query has no zero byte, so that marks its end.
	text = cache.EndValues(b.query.appendTo(text, r.RawQuery))
	for _, name := range b.headers {
		text = b.appendHeader(text, r, name)
	}
	text = b.cookies.appendTo(text, r.Header)
	for _, term := range b.others {
		values := r.Values(term)
		text = cache.AppendValues(text, values)
		// Callers of whom the authorizer did not say this must not count as one.
		if term.In == model.InAuthorizer && len(values) == 0 && !b.parity {
			text = cache.AppendValue(text, r.Caller.Identity)
		}
	}
	return sha256.Sum256(b.appendBody(text, r))
}

// Address returns where the entry with this key belongs.
func (b *Builder) Address(key cache.Key, r *inbound.Request) cache.Address {
	return cache.Address{Key: key, Namespace: b.namespace, URL: b.URL(r.Path, r.RawQuery)}
}

// URL returns the form in which purges know a URL: its path, and the part of
// its query that is in the key, each in one spelling.
func (b *Builder) URL(path, rawQuery string) string {
	pairs := strings.Split(string(b.query.appendTo(nil, rawQuery)), "&")
	// The key keeps f[a] and f[b] in order, but a purge should find them in any.
	slices.Sort(pairs)
	return strings.TrimSuffix(CanonicalPath(path)+"?"+strings.Join(pairs, "&"), "?")
}

func (b *Builder) appendHeader(text []byte, r *inbound.Request, name string) []byte {
	if text = cache.AppendValues(text, r.HeaderValues(name)); b.parity {
		return text
	}
	return cache.AppendValues(text, Twins(r.Header, name))
}

// Twins returns the headers that CGI, WSGI and Rack servers cannot tell from
// this one, as X_Tenant from X-Tenant, each as a whole line.
func Twins(header http.Header, name string) []string {
	var twins []string
	for other, values := range header {
		if other != name && len(other) == len(name) && compareLoosely(other, name) == 0 {
			twins = append(twins, "\n"+other+": "+strings.Join(values, "\n"))
		}
	}
	slices.Sort(twins)
	return twins
}
