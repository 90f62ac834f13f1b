package livestage

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"stagecache/internal/model"
	"stagecache/internal/stageapi"
)

var strategies = []string{
	model.IgnoreWithWarning: stageapi.SucceedWithHeader,
	model.Ignore:            stageapi.SucceedWithoutHeader,
	model.Fail:              stageapi.FailWith403,
}

func clusterStatus(enabled bool) string {
	if enabled {
		return stageapi.ClusterAvailable
	}
	return stageapi.ClusterNotAvailable
}

func clusterBytes(size string) int64 {
	gigabytes, _ := strconv.ParseFloat(size, 64)
	return int64(gigabytes * float64(model.GB))
}

// clusterSize returns the smallest cluster that holds this much.
func clusterSize(bytes int64) string {
	sizes := stageapi.ClusterSizes
	for _, size := range sizes {
		// The loader may have rounded a size of its own.
		if clusterBytes(size)+model.MB >= bytes {
			return size
		}
	}
	return sizes[len(sizes)-1]
}

// settingVerb is the method whose settings a route follows.
func settingVerb(route *model.Route) string {
	if route.Method == model.MethodAny {
		return http.MethodGet
	}
	return route.Method
}

// describe shows a definition as a stage.
func describe(api *model.API) *state {
	stage := stageapi.Stage{
		DeploymentID: "local", StageName: api.Stage, Variables: api.StageVariables,
		CacheClusterSize: clusterSize(api.Cache.Size), MethodSettings: map[string]stageapi.MethodSetting{},
		AccessLogSettings: stageapi.AccessLogSettings{Format: api.AccessLogFormat},
	}
	for _, route := range ownersOfSettings(api) {
		stage.CacheClusterEnabled = stage.CacheClusterEnabled || route.Cache.Enabled()
		if route.Cache.Mode != model.CacheUnset || route.Access.Throttle != nil {
			stage.MethodSettings[keyOf(route)] = describeRoute(route)
		}
	}
	stage.CacheClusterStatus = clusterStatus(stage.CacheClusterEnabled)
	return &state{stage, describeLogging(api)}
}

// ownersOfSettings leaves out an ANY route whose GET has a route of its own.
func ownersOfSettings(api *model.API) []*model.Route {
	names := routeNames(api)
	var routes []*model.Route
	for i := range api.Routes {
		if route := &api.Routes[i]; route.Method != model.MethodAny || !names["GET "+route.Path] {
			routes = append(routes, route)
		}
	}
	return routes
}

func routeNames(api *model.API) map[string]bool {
	names := map[string]bool{}
	for i := range api.Routes {
		names[api.Routes[i].Name()] = true
	}
	return names
}

func describeRoute(route *model.Route) stageapi.MethodSetting {
	setting, policy := stageapi.DefaultMethodSetting(), &route.Cache
	setting.CachingEnabled, setting.CacheDataEncrypted = policy.Enabled(), policy.Encrypted
	setting.CacheTTLInSeconds = cmp.Or(int(math.Ceil(policy.TTL.Seconds())), setting.CacheTTLInSeconds)
	setting.RequireAuthorizationForCacheControl = !policy.Invalidation.Open
	setting.UnauthorizedCacheControlHeaderStrategy = strategies[policy.Invalidation.Unauthorized]
	if throttle := route.Access.Throttle; throttle != nil {
		setting.ThrottlingRateLimit, setting.ThrottlingBurstLimit = throttle.Rate, throttle.Burst
	}
	return setting
}

// apply returns a definition with the ways in which stage differs from defined.
// What is equal stays as it is written, since a stage cannot say all of it.
func apply(definition *model.API, defined, stage *state) *model.API {
	api := *definition
	api.Routes = slices.Clone(api.Routes)
	if stage.CacheClusterSize != defined.CacheClusterSize {
		api.Cache.Size = clusterBytes(stage.CacheClusterSize)
	}
	applyLogging(&api, stage)
	splitOffVerbs(&api, stage)
	for _, route := range ownersOfSettings(&api) {
		verb := settingVerb(route)
		applySetting(route, defined.Effective(route.Path, verb), stage.Effective(route.Path, verb))
	}
	for i := range api.Routes {
		if policy := &api.Routes[i].Cache; policy.Enabled() && !stage.CacheClusterEnabled {
			policy.Mode = model.CacheOff
		}
	}
	return &api
}

// splitOffVerbs gives a route of its own to each method of an ANY route that the
// stage caches, throttles or logs by itself.
func splitOffVerbs(api *model.API, stage *state) {
	names, usual := routeNames(api), stage.Effective("", "")
	for _, route := range api.Routes {
		for _, verb := range []string{"DELETE", "HEAD", "OPTIONS", "PATCH", "POST", "PUT"} {
			if route.Method != model.MethodAny || names[verb+" "+route.Path] {
				continue
			}
			logging, logs := stage.Logging[stageapi.MethodKey(route.Path, verb)]
			// HEAD is answered from GET's entries, and a change of logging must not end that.
			logs = logs && verb != http.MethodHead
			if setting := stage.Effective(route.Path, verb); logs || setting.CachingEnabled || throttleOf(setting) != throttleOf(usual) {
				split := route
				split.Method, split.Cache.Mode, split.Logging = verb, model.CacheOff, logging.Or(route.Logging)
				api.Routes = append(api.Routes, split)
			}
		}
	}
}

func throttleOf(setting stageapi.MethodSetting) model.Throttle {
	return model.Throttle{Rate: setting.ThrottlingRateLimit, Burst: setting.ThrottlingBurstLimit}
}

func applySetting(route *model.Route, was, now stageapi.MethodSetting) {
	policy := &route.Cache
	switch {
	case now.CachingEnabled == was.CachingEnabled && now.CacheTTLInSeconds == was.CacheTTLInSeconds:
	case now.CachingEnabled && now.CacheTTLInSeconds > 0:
		policy.Mode, policy.TTL = model.CacheFixed, time.Duration(now.CacheTTLInSeconds)*time.Second
		if now.CacheTTLInSeconds != was.CacheTTLInSeconds {
			// No line of a file says this.
			policy.TTLAt = model.Position{}
		}
	default:
		policy.Mode = model.CacheOff
	}
	if now.CacheDataEncrypted != was.CacheDataEncrypted {
		policy.Encrypted = now.CacheDataEncrypted
	}
	if now.RequireAuthorizationForCacheControl != was.RequireAuthorizationForCacheControl {
		policy.Invalidation.Open = !now.RequireAuthorizationForCacheControl
	}
	if strategy := now.UnauthorizedCacheControlHeaderStrategy; strategy != was.UnauthorizedCacheControlHeaderStrategy {
		policy.Invalidation.Unauthorized = model.Strategy(slices.Index(strategies, strategy))
	}
	if throttleOf(now) != throttleOf(was) {
		route.Access.Throttle = new(throttleOf(now))
	}
}
