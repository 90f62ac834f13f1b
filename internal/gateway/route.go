package gateway

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"stagecache/internal/apierror"
	"stagecache/internal/model"
	"stagecache/internal/router"
)

var errAnotherSpelling = apierror.ErrBadTarget.Saying("The request is another spelling of one for a protected route")

// findRoute matches the API's routes, or a distribution's behaviours.
func (x *exchange) findRoute() error {
	r, t := &x.request, x.table
	path, within := t.withinBasePath(r.Path)
	switch x.caller {
	case edgeFetch:
		path, within = t.withoutStage(r.Path)
	case errorPageFetch:
		path, within = r.Path, true
	case client:
	}
	if !within {
		return apierror.ErrNoRoute
	}
	if x.caller == edgeFetch || x.caller == client && !t.edgeInFront {
		if err := x.findAPIRoute(path); err != nil {
			return err
		}
	}
	if x.route == nil && x.caller != edgeFetch {
		behavior := t.behaviorFor(path)
		if x.caller == client && t.dodgesBehavior(behavior, path) {
			return errAnotherSpelling
		}
		x.route = behavior
	}
	if x.route == nil {
		return apierror.ErrNoRoute
	}
	r.Path, r.Route, x.record.Route = path, x.route.Route, x.route.name
	return nil
}

func (x *exchange) findAPIRoute(path string) error {
	r := &x.request
	method := cmp.Or(x.override, r.Method)
	found, values := x.table.routes.Match(method, path, x.pathValues[:0])
	// API Gateway's ANY stands for seven methods. A plain proxy passes on any.
	if found == nil || found.Integration.Type != model.ReverseProxy && method != http.MethodHead && !slices.Contains(overridableMethods, method) {
		return nil
	}
	if x.table.lenient != nil && found.Integration.URI != "" {
		for _, method := range append(otherOverrides(r.Header), method) {
			if x.table.dodgesProtection(found, strings.ToUpper(method), path) {
				return errAnotherSpelling
			}
		}
	}
	x.route, r.Method, r.PathValues = found, method, values
	return nil
}

// rematchPath takes the path parameters from a rewritten path, if that still fits the route.
func (x *exchange) rematchPath() {
	if found, values := x.table.routes.Match(x.request.Method, x.request.Path, nil); found == x.route {
		x.request.PathValues = values
	}
}

// dodgesProtection reports whether a request that matched one route, such as
// /ADMIN on /{proxy+}, could reach a protected one's resource at the origin.
func (t *table) dodgesProtection(matched *route, method, path string) bool {
	dodges := func(reading string) bool {
		other, _ := t.lenient.Match(method, router.Fold(reading), nil)
		return other != nil && other != matched && other.protected() && (other.Method != matched.Method || !strings.EqualFold(other.Path, matched.Path))
	}
	return dodges(path) || slices.ContainsFunc(router.OtherReadings(path), dodges)
}

// otherOverrides returns the methods named by headers that API Gateway ignores,
// but that some frameworks honour.
func otherOverrides(header http.Header) []string {
	return slices.Concat(header["X-Http-Method"], header["X-Method-Override"])
}
