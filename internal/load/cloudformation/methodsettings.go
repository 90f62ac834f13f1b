package cloudformation

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"stagecache/internal/load/document"
	"stagecache/internal/load/notation"
	"stagecache/internal/model"
)

const (
	wildcard          = "*"
	defaultTTLSeconds = 300
	maxTTLSeconds     = 3600
	settingKeys       = `CacheDataEncrypted CacheTtlInSeconds CachingEnabled DataTraceEnabled HttpMethod LoggingLevel MetricsEnabled
		ResourcePath ThrottlingBurstLimit ThrottlingRateLimit`
)

// methodSetting is an entry of MethodSettings. Its path and method may be wildcards.
type methodSetting struct {
	document.Value
	path, method string
	matched      bool
	// split is set once the method has been taken out of an ANY route.
	split bool
	// misplaced marks settings written directly on the stage, where a TTL means to cache.
	misplaced bool
}

var pathEscapes = strings.NewReplacer("~1", "/", "~0", "~")

// settingPath reads any spelling of a ResourcePath.
func settingPath(text string) string {
	path := strings.Trim(pathEscapes.Replace(strings.TrimSpace(text)), "/")
	if path == wildcard {
		return wildcard
	}
	return "/" + path
}

func settingMethod(text string) (string, error) {
	if text == wildcard {
		return wildcard, nil
	}
	return notation.Method(text)
}

func (s *stage) readSettings(list document.Value) {
	for _, entry := range list.Items() {
		checkKeys(entry, settingKeys)
		if ttl := entry.Get("CacheTtlInSeconds"); !unknown(ttl) {
			// AWS rejects a bad one even where nothing is cached.
			intBetween(ttl, 0, maxTTLSeconds, 0)
		}
		path := required(entry.Get("ResourcePath"), `"/*"`).Text()
		if method, ok := document.Parse(required(entry.Get("HttpMethod"), `"*"`), settingMethod); ok && path != "" {
			s.settings = append(s.settings, &methodSetting{Value: entry, path: settingPath(path), method: method})
		}
	}
	slices.SortStableFunc(s.settings, func(a, b *methodSetting) int { return cmp.Compare(a.rank(), b.rank()) })
}

func (m *methodSetting) rank() int {
	rank := 0
	if m.path != wildcard {
		rank += 3
	}
	switch m.method {
	case wildcard:
		return rank
	case model.MethodAny:
		return rank + 1
	}
	return rank + 2
}

// covers reports whether the setting bears on a route. An ANY route's cache is that of GET.
func (m *methodSetting) covers(route *model.Route) bool {
	throughAny := m.method == http.MethodGet && route.Method == model.MethodAny && !m.split
	return (m.path == wildcard || m.path == route.Path) && (m.method == wildcard || m.method == route.Method || throughAny)
}

// needsOwnRoute reports whether the setting asks for more than an ANY route does for its method.
func (m *methodSetting) needsOwnRoute() bool {
	caching := m.Get("CachingEnabled")
	return caching.Bool(false) && m.method != http.MethodGet || caching.Exists() && m.method == http.MethodHead ||
		m.Get("ThrottlingRateLimit").Exists() || m.Get("ThrottlingBurstLimit").Exists()
}

// splitAny gives a method that ANY serves a route of its own, if a setting
// treats it differently. On AWS, settings go by the method of the request.
func (s *stage) splitAny(routes []model.Route) []model.Route {
	for _, setting := range s.settings {
		find := func(method string) int {
			return slices.IndexFunc(routes, func(r model.Route) bool { return r.Path == setting.path && r.Method == method })
		}
		parent := find(model.MethodAny)
		if parent < 0 || setting.method == wildcard || find(setting.method) >= 0 {
			continue
		}
		setting.matched = true
		if setting.needsOwnRoute() {
			route := routes[parent]
			route.Method, setting.split = setting.method, true
			routes = append(routes, route)
		}
	}
	return routes
}

// layers are the settings that cover one route, the most specific last.
type layers []*methodSetting

// get returns the value that wins, and the setting that has it or nil.
func (l layers) get(key string) (document.Value, *methodSetting) {
	for _, setting := range slices.Backward(l) {
		if v := setting.Get(key); v.Exists() || unknown(v) {
			return v, setting
		}
	}
	return l[0].Get(key), nil
}

func (s *stage) apply(route *model.Route) {
	var found layers
	for _, setting := range s.settings {
		if setting.covers(route) {
			setting.matched, found = true, append(found, setting)
		} else if setting.path == route.Path && route.Method == model.MethodAny && !setting.matched && setting.needsOwnRoute() {
			setting.Report(setting.Warnf("no-effect", "the setting for %s %s is not applied to %s", setting.method, setting.path, route.Name()).
				WithFix("give the method a route of its own").OfServing())
		}
	}
	if found == nil {
		return
	}
	_, logging := found.logging()
	route.Logging = route.Logging.Or(logging)
	rate, _ := found.get("ThrottlingRateLimit")
	burst, _ := found.get("ThrottlingBurstLimit")
	route.Access.Throttle = cmp.Or(route.Access.Throttle, readThrottle(rate, burst))
	if route.Cache.Mode == model.CacheUnset {
		s.applyCaching(route, found)
	}
}

func (s *stage) applyCaching(route *model.Route, found layers) {
	isRead := route.Method == http.MethodGet || route.Method == model.MethodAny
	own := found[len(found)-1]
	if !isRead && own.method == wildcard {
		return
	}
	flag, decider := found.get("CachingEnabled")
	ttl, _ := found.get("CacheTtlInSeconds")
	implied := s.cluster && isRead && found[0].misplaced && found[0].Get("CacheTtlInSeconds").Exists()
	if decider == nil && !implied {
		return
	}
	route.Cache.Mode = model.CacheOff
	seconds := intBetween(ttl, 0, maxTTLSeconds, defaultTTLSeconds)
	if !isOn(flag, implied) || seconds == 0 {
		return
	}
	if !s.cluster {
		flag.Report(flag.Warnf("no-effect", "CachingEnabled caches nothing while the stage's cache is off").
			WithFix("add CacheClusterEnabled: true to the stage"))
		return
	}
	if !isRead && decider.method == wildcard {
		own.Report(own.Warnf("inherited-caching", "%s is cached, since a method's own entry inherits CachingEnabled from the one for all methods", route.Name()).
			WithFix("add CachingEnabled: false to this entry, or true if that is meant"))
	}
	encrypted, _ := found.get("CacheDataEncrypted")
	route.Cache.Mode, route.Cache.TTL, route.Cache.Encrypted = model.CacheFixed, time.Duration(seconds)*time.Second, encrypted.Bool(false)
	if ttl.Exists() {
		route.Cache.TTLAt = ttl.At()
	}
}

// warnOfUnmatched spares the paths that may have routes from elsewhere.
func (s *stage) warnOfUnmatched(spared func(path string) bool) {
	for _, setting := range s.settings {
		if !setting.matched && setting.rank() > 0 && !spared(setting.path) {
			setting.Report(setting.Warnf("no-effect", "the setting for %s %s matches no route", setting.method, setting.path).
				WithFix("write the method and the path as the route has them, as in ResourcePath: /~1items~1{id}"))
		}
	}
}
