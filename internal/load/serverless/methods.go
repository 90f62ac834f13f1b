package serverless

import (
	"slices"
	"strings"

	"stagecache/internal/diag"
	"stagecache/internal/load/document"
	"stagecache/internal/load/notation"
	"stagecache/internal/model"
)

// localCacheKeys are the cache settings that only stagecache's own gateway has.
var localCacheKeys = []string{"shareAcrossCallers", "statusTtl", "staleIfError", "staleWhileRevalidate", "ignore", "slice", "compress"}

// LocalCacheSettings returns the settings in a route's block that AWS lacks.
func LocalCacheSettings(block document.Value, route string) []model.LocalSetting {
	var found []model.LocalSetting
	for _, field := range block.Fields() {
		if slices.Contains(localCacheKeys, field.Name()) && field.Written() {
			found = append(found, model.LocalSetting{Name: field.Name(), Route: route, At: field.At()})
		}
	}
	return found
}

func (r *deploymentReader) readEvent(e event) {
	route, http := r.newRoute(e.place), r.glance(e.value)
	checkEventKeys(e.value, "caching")
	route.Integration.Type = model.LambdaProxy
	if name := strings.ToLower(http.Get("integration").Text()); strings.HasPrefix(name, "http") || name != "" && !strings.HasSuffix(name, "proxy") {
		// All that matters of the type is that it takes mappings.
		route.Integration.Type = model.Lambda
	}
	readParameters(&route, http.Get("request", "parameters"))
	sketchAccess(&route.Access, http.Get("authorizer"))
	r.addMethod(route, e.value, methodLogicalID(e.method, e.path))
}

// checkEventKeys finds only misplaced keys and misspellings of some, since other plugins add their own.
func checkEventKeys(http document.Value, watched ...string) {
	warnMisplaced(http, cachingOnlyKeys)
	for _, field := range http.Fields() {
		if slices.Contains(eventKeys, field.Name()) {
			continue
		}
		if closest, misspelt := diag.Closest(withCaching(field.Name()), watched); misspelt {
			field.Report(field.Warnf("unknown-key", "unknown key %q in http", field.Name()).WithFix("write %s", closest))
		}
	}
}

// sketchAccess tells only whether there is IAM or an authorizer, and what that reads.
func sketchAccess(access *model.Access, value document.Value) {
	node, err := value.Try()
	if err == nil && isOff(node) {
		return
	}
	if access.IAM = strings.EqualFold(value.Text(), "AWS_IAM") || strings.EqualFold(value.Get("type").Text(), "AWS_IAM"); access.IAM {
		return
	}
	sources, _ := document.Parse(value.Get("identitySource"), notation.IdentitySources)
	access.Authorizer = &model.Authorizer{IdentitySources: sources}
}

func (r *deploymentReader) readEndpoints() {
	for _, endpoint := range r.usedIf(r.service.Configured, r.settings.block, "additionalEndpoints").Items() {
		checkKeys(endpoint, cachingOnlyKeys, "method", "path", "caching")
		if endpoint.Kind() != document.Map || !r.service.Configured && hasUnresolved(endpoint, "method", "path") {
			continue
		}
		verb, path, ok := readMethodAndPath(endpoint)
		if !ok {
			continue
		}
		route := model.Route{Method: verb, Path: path, At: endpoint.At()}
		if index, repeated := r.byName[route.Name()]; repeated {
			route = splitOff(r.service.Routes[index], verb, route.At)
		} else if index, covered := r.byName[model.MethodAny+" "+path]; covered {
			route = splitOff(r.service.Routes[index], verb, route.At)
		} else {
			route.Unenforced = []model.Protection{{Name: unread, At: route.At}}
		}
		r.addMethod(route, endpoint, "")
	}
}

func (r *deploymentReader) addMethod(route model.Route, owner document.Value, logicalID string) {
	method := model.StageMethod{
		Verb: route.Method, Path: route.Path, At: route.At, LogicalID: logicalID, InheritCloudWatch: r.inheritCloudWatch,
	}
	// Keys add up, as they do on a deployed method that is named twice.
	key := route.Cache.Key
	route.Cache = r.settings.inherited
	route.Cache.Key, route.Cache.At = key, owner.At()
	if block := r.usedIf(r.service.Configured, owner, "caching"); block.Exists() {
		r.readMethodSettings(&method, &route, owner, block)
	}
	method.TTLSeconds, method.Encrypted, method.Invalidation = int(route.Cache.TTL.Seconds()), route.Cache.Encrypted, route.Cache.Invalidation
	if !method.HasSettings {
		route.Cache.TTL = 0
	}
	r.byName[route.Name()] = len(r.service.Routes)
	r.service.Methods, r.service.Routes = append(r.service.Methods, method), append(r.service.Routes, route)
}

func (r *deploymentReader) readMethodSettings(method *model.StageMethod, route *model.Route, owner, block document.Value) {
	policy, rest := &route.Cache, block.Node()
	for _, local := range LocalCacheSettings(block, route.Name()) {
		r.service.LocalOnly = append(r.service.LocalOnly, local)
		rest = withField(rest, local.Name, nil)
	}
	checkKeys(block.With(rest), serviceOnlyKeys, cachingKeys...)

	method.HasSettings, method.Cached = true, r.wantsCaching(route, block)
	method.InheritCloudWatch = block.Get("inheritCloudWatchSettingsFromStage").Bool(method.InheritCloudWatch)
	r.overridePolicy(policy, owner, "caching", method.Cached)
	policy.Mode, policy.At = model.CacheOff, block.At()
	if method.Cached && policy.TTL > 0 {
		policy.Mode = model.CacheFixed
	}
	policy.ShareAcrossCallers = r.optional(block, "shareAcrossCallers").Bool(false)
	if r.settings.enabled {
		method.Keys = r.readKeys(route, owner, true)
	}
}
