package gateway

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"stagecache/internal/access"
	"stagecache/internal/apierror"
	"stagecache/internal/cache"
	"stagecache/internal/cachekey"
	"stagecache/internal/coding"
	"stagecache/internal/edge"
	"stagecache/internal/integration"
	"stagecache/internal/lambda/remote"
	"stagecache/internal/model"
	"stagecache/internal/router"
)

// table is an API compiled for serving. It never changes.
type table struct {
	api    *model.API
	routes router.Router[route]
	// lenient matches paths in lower case. It is nil if no route is protected.
	lenient *router.Router[route]
	// behaviors are a distribution's. With edgeInFront they take every request.
	behaviors   []*route
	edgeInFront bool
	// all has the routes and then the behaviours, in the definition's order.
	all, cached []*route
	// anyPath are the cached routes whose entries the router cannot find by path.
	anyPath []*route
	// followsHTTP means that writes have entries to invalidate.
	followsHTTP       bool
	licenseParameters map[string]bool
	// digest tells nodes that share a store whether they have the same cached routes.
	digest string
}

// route is a model.Route with its parts made ready.
type route struct {
	*model.Route
	name    string
	backend integration.Backend
	// mapper and check are nil if the route has no use for them.
	mapper                        integration.Mapper
	check                         *access.Check
	viewerRequest, viewerResponse *edge.Trigger
	compression                   *coding.Rules
	// suitsLane means that a hit needs nothing that the fast lane cannot do.
	suitsLane bool
	// closed, if set, is the answer to every request.
	closed *apierror.Error

	// The rest is set on cached routes alone.
	key       *cachekey.Builder
	policy    cache.Policy
	namespace string
	usesHost  bool
	// parity means that it caches as one of AWS's services would.
	parity bool
	// sharesEntries means that an entry may have been filled through a URL
	// with another path, as parity allows.
	sharesEntries bool
}

func (r *route) protected() bool {
	return r.closed != nil || r.Access.IAM || r.check.Restricts() || r.viewerRequest != nil
}

// showsHeaderCase reports whether a function or a template sees the request.
func (r *route) showsHeaderCase() bool {
	return r.Integration.Type == model.LambdaProxy || r.Integration.Type.IsCustom() || r.Access.Authorizer != nil ||
		r.Triggers != model.Triggers{}
}

func (g *Gateway) compile(api *model.API) (*table, error) {
	g.origins.SetLimits(api.Limits)
	invoker := functions{local: g.runner, remote: remote.New(api.LambdaEndpoint, api.Region)}
	t := &table{api: api, licenseParameters: map[string]bool{}}
	services := &integration.Services{
		API: api, Origins: g.origins, InProcess: &inProcess{g, t, edgeFetch}, Invoker: invoker, Logger: g.options.Logger,
	}
	routes, err := t.compileRoutes(api.Routes, services)
	if err == nil && api.Distribution != nil {
		t.behaviors, err = t.compileRoutes(api.Distribution.Behaviors, services)
	}
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(t.compileCaching(), g.checkEncryption(t)); err != nil {
		return nil, err
	}
	// This comes last of all that can fail, as it frees the state of what is gone.
	checks, err := g.keeper.Compile(api, invoker)
	if err != nil {
		return nil, err
	}
	for i, check := range checks {
		routes[i].check = check
	}
	t.addRoutes(&t.routes, routes, func(path string) string { return path })
	if slices.ContainsFunc(routes, (*route).protected) {
		t.lenient = &router.Router[route]{}
		t.addRoutes(t.lenient, routes, strings.ToLower)
	}
	return t, nil
}

func (t *table) compileRoutes(sources []model.Route, services *integration.Services) ([]*route, error) {
	routes := make([]*route, len(sources))
	for i := range sources {
		source := &sources[i]
		r := &route{Route: source, name: source.Name(), closed: closedBy(source), compression: t.compressionFor(source)}
		r.backend, r.mapper = services.New(source)
		var requestErr, responseErr error
		r.viewerRequest, requestErr = services.CompileTrigger(edge.ViewerRequest, source.Triggers.ViewerRequest)
		r.viewerResponse, responseErr = services.CompileTrigger(edge.ViewerResponse, source.Triggers.ViewerResponse)
		if err := errors.Join(requestErr, responseErr); err != nil {
			return nil, fmt.Errorf("%s: %w", r.name, err)
		}
		r.suitsLane = source.Cache.Enabled() && !source.Integration.Type.IsCustom() && source.Behavior == nil &&
			r.viewerRequest == nil && r.viewerResponse == nil && source.ResponseHeaders == nil
		routes[i] = r
		t.note(r)
	}
	return routes, nil
}

// note records what the table as a whole has to know of a route.
func (t *table) note(r *route) {
	t.all = append(t.all, r)
	if r.Cache.Enabled() {
		t.cached = append(t.cached, r)
		if r.Behavior != nil || r.viewerRequest != nil {
			t.anyPath = append(t.anyPath, r)
		}
	}
	if license := r.Access.License; license != nil && license.From.In == model.InQuery {
		t.licenseParameters[license.From.Name] = true
	}
	if r.Behavior == nil {
		t.followsHTTP = t.followsHTTP || r.Cache.Mode == model.CacheHTTP
	} else if r.FrontsAPI() {
		t.edgeInFront = true
	}
}

func closedBy(source *model.Route) *apierror.Error {
	if len(source.Unenforced) == 0 {
		return nil
	}
	names := make([]string, len(source.Unenforced))
	for i, protection := range source.Unenforced {
		names[i] = protection.Name
	}
	return apierror.ErrClosed.Saying("This route is closed: it is protected by " + strings.Join(names, " and ") +
		", which stagecache cannot enforce")
}

func (t *table) addRoutes(into *router.Router[route], routes []*route, spell func(string) string) {
	takesAny := map[string]bool{}
	for _, r := range routes {
		into.Add(r.Method, spell(r.Path), r)
		takesAny[r.Path] = takesAny[r.Path] || r.Method == model.MethodAny
	}
	// API Gateway refuses HEAD on a GET route. A cache or a plain proxy should not.
	for _, r := range routes {
		answersHead := r.Integration.Type == model.ReverseProxy || r.Cache.Enabled() && !t.api.Parity
		if r.Method == http.MethodGet && answersHead && !takesAny[r.Path] {
			into.Add(http.MethodHead, spell(r.Path), r)
		}
	}
}

// group is equal for routes that share their entries.
func (r *route) group(parity bool) string {
	if parity && r.Cache.Namespace != "" {
		return fmt.Sprintf("%q %s %q", r.Cache.Namespace, cachedMethod(r.Route), r.Cache.Key)
	}
	return fmt.Sprint(r.name, r.Behavior != nil)
}

func (t *table) compileCaching() error {
	groups, recipes := map[string][]*route{}, cachekey.Recipes{}
	for _, r := range t.cached {
		group := r.group(t.api.Parity)
		groups[group] = append(groups[group], r)
	}
	for _, group := range groups {
		namespace, err := t.fingerprint(group)
		if err != nil {
			return err
		}
		for _, r := range group {
			// HTTP's own rules are nothing that AWS has, so there is nothing to match.
			r.parity = t.api.Parity && (r.Cache.Mode == model.CacheFixed || r.Behavior != nil)
			if r.key, err = cachekey.New(r.Route, namespace, r.parity); err != nil {
				return fmt.Errorf("the key of %s: %w", r.name, err)
			}
			recipes.Share(r.key)
			r.namespace, r.policy, r.usesHost = namespace, t.policyFor(r), cachekey.UsesHost(r.Route)
			r.sharesEntries = len(group) > 1 || r.parity && r.Behavior == nil && hasUnkeyedPathParameter(r.Route)
		}
	}
	return nil
}

// fingerprint names the entries of routes by all that shapes their responses,
// so that a changed route never reads what it stored before.
func (t *table) fingerprint(routes []*route) (string, error) {
	identity := []any{t.api.Stage, t.api.StageVariables, t.api.Parity, t.api.BinaryMediaTypes, t.api.LambdaEndpoint}
	for _, r := range routes {
		identity = append(identity, r.Route, t.portable(r.Integration.Function))
		if r.FrontsAPI() {
			identity = append(identity, t.apiIdentity())
		}
		if name := t.tagHeader(r); name != "" && r.Behavior == nil {
			identity = append(identity, name)
		}
		for _, trigger := range []*model.EdgeFunction{r.Triggers.OriginRequest, r.Triggers.OriginResponse} {
			if trigger != nil {
				identity = append(identity, t.portable(trigger.Function))
			}
		}
	}
	text, err := json.Marshal(identity)
	digest := sha256.Sum256(text)
	return hex.EncodeToString(digest[:12]), err
}

// portable returns a function less what differs between nodes that run the same one.
func (t *table) portable(name string) model.Function {
	function := t.api.Functions[name]
	function.Directory, function.Layers = "", nil
	return function
}

func hasUnkeyedPathParameter(source *model.Route) bool {
	return slices.ContainsFunc(source.PathParameters(), func(name string) bool {
		return !slices.Contains(source.Cache.Key, model.Ref{In: model.InPath, Name: name})
	})
}

func (t *table) namespacesNotIn(other *table) cache.Set {
	namespaces := cache.Set{}
	for _, r := range t.cached {
		namespaces[r.namespace] = true
	}
	for _, r := range other.cached {
		delete(namespaces, r.namespace)
	}
	return namespaces
}

// withinBasePath returns a path without the API's base path, and with one
// leading slash however many it had.
func (t *table) withinBasePath(path string) (string, bool) {
	path = oneLeadingSlash(path)
	rest, found := strings.CutPrefix(path, t.api.BasePath)
	if !found || rest != "" && rest[0] != '/' {
		return path, false
	}
	return oneLeadingSlash(rest), true
}

func oneLeadingSlash(path string) string {
	if strings.HasPrefix(path, "/") && !strings.HasPrefix(path, "//") {
		return path
	}
	return "/" + strings.TrimLeft(path, "/")
}
