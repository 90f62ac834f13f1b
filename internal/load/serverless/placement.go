package serverless

import (
	"slices"
	"strings"

	"stagecache/internal/diag"
	"stagecache/internal/load/document"
)

// misplaced names keys that mean something, but elsewhere.
type misplaced struct {
	keys []string
	fix  string
}

const moveToCaching = "move it into an http event:\n" +
	"- http:\n    path: /items\n    method: get\n    caching:\n      enabled: true\n" +
	"      cacheKeyParameters:\n        - name: request.querystring.page"

var (
	cachingKeys = []string{
		"enabled", "ttlInSeconds", "dataEncrypted", "perKeyInvalidation", "cacheKeyParameters",
		"inheritCloudWatchSettingsFromStage", "shareAcrossCallers",
	}
	eventKeys = []string{
		"method", "path", "caching", "async", "authorizer", "connectionId", "connectionType", "cors", "integration",
		"operationId", "private", "request", "response", "timeoutInMillis", "throttling", "reqValidatorName", "documentation",
	}

	cachingOnlyKeys = misplaced{cachingKeys, "move it into a caching block here, beside enabled: true"}
	routeOnlyKeys   = misplaced{
		[]string{"cacheKeyParameters", "inheritCloudWatchSettingsFromStage", "shareAcrossCallers"},
		"move it to the caching block of each http event that needs it",
	}
	serviceOnlyKeys = misplaced{
		[]string{
			"clusterSize", "endpointsInheritCloudWatchSettingsFromStage", classic.sharedKey, interlace.sharedKey,
			"restApiId", "basePath", "additionalEndpoints", "flushOnDeploy",
		},
		"move it to the service's caching settings under custom",
	}
)

// checkKeys warns about each key of a map that is misplaced or unknown.
func checkKeys(block document.Value, elsewhere misplaced, known ...string) {
	node := block.Node()
	if node == nil || node.Kind != document.Map {
		warnMisplaced(block, elsewhere)
		return
	}
	isMisplaced := func(field document.Field) bool { return slices.Contains(elsewhere.keys, field.Name) }
	if slices.ContainsFunc(node.Fields, isMisplaced) {
		warnMisplaced(block, elsewhere)
		block = block.With(&document.Node{Kind: document.Map, At: node.At, Fields: slices.DeleteFunc(slices.Clone(node.Fields), isMisplaced)})
	}
	block.CheckKeys(diag.Warning, known...)
}

func warnMisplaced(block document.Value, elsewhere misplaced) {
	for _, field := range block.Fields() {
		if slices.Contains(elsewhere.keys, field.Name()) {
			field.Report(field.Warnf("misplaced-key", "%s has no effect directly under %s", field.Name(), block.Name()).
				WithFix("%s", elsewhere.fix))
		}
	}
}

// checkBesideHTTP finds settings that are indented as far as "http" itself.
func checkBesideHTTP(event, http document.Value) {
	for _, field := range event.Fields() {
		name := field.Name()
		if !slices.Contains(eventKeys, name) && !slices.Contains(cachingKeys, name) {
			continue
		}
		fix := "indent it under http"
		if slices.Contains(cachingKeys, name) {
			fix = "move it into a caching block under http"
		}
		if http.Kind() != document.Map {
			fix = "the short form has no room for settings, so use the long form:\n" +
				"- http:\n    method: ...\n    path: ...\n    " + name + ": ..."
		}
		field.Report(field.Warnf("misplaced-key", "%s has no effect beside http", name).WithFix("%s", fix))
	}
}

// checkBlockPlacement finds the service's block outside custom, or misspelt in it.
func (r *reader) checkBlockPlacement() {
	for _, parent := range []document.Value{r.root, r.root.Get("provider")} {
		for _, name := range blockNames {
			if block := parent.Get(name); block.Written() {
				block.Report(block.Warnf("misplaced-key", "%s has no effect here", name).WithFix("move it under custom"))
			}
		}
	}
	if r.settings.block.Written() {
		return
	}
	for _, field := range r.root.Get("custom").Fields() {
		if closest, found := diag.Closest(withCaching(field.Name()), blockNames); found && closest != field.Name() {
			field.Report(field.Warnf("unknown-key", "unknown key %q in custom", field.Name()).WithFix("write %s", closest))
		}
	}
}

// withCaching reads "cache", which is stagecache.yml's word, as the plugins' "caching".
func withCaching(name string) string {
	if strings.HasSuffix(strings.ToLower(name), "cache") {
		return name[:len(name)-1] + "ing"
	}
	return name
}
