package diag

import (
	"slices"

	"stagecache/internal/model"
)

// Kind describes the warnings that have one ID.
type Kind struct {
	ID, Summary string
	// Serving marks those that say what the gateway cannot do here, and not what
	// is wrong with the definition.
	Serving bool
}

// Kinds lists every warning.
var Kinds = []Kind{
	{ID: "path-not-in-key", Summary: "A path parameter is missing from the key, so all its values share one entry"},
	{ID: "query-not-in-key", Summary: "A declared query parameter is neither in the key nor ignored"},
	{ID: "body-not-in-key", Summary: "A cached POST, PUT or PATCH has no part of its body in the key"},
	{ID: "caller-not-in-key", Summary: "A route has an authorizer or IAM, or declares Authorization or Cookie, and its key has no identity"},
	{ID: "unkeyed-credential", Summary: "A credential is forwarded but not keyed, so a response or an error for one caller reaches others"},
	{ID: "api-key-in-key", Summary: "An API key that the gateway checks is in the key, so each client fills the cache alone"},
	{ID: "key-needs-authorizer", Summary: "The key has a value from an authorizer, but the route has none"},
	{ID: "shared-namespace", Summary: "Routes that answer differently have the same cache namespace"},
	{ID: "min-ttl-overrides-private", Summary: "A behaviour forwards credentials, and its MinTTL overrides private and no-store"},
	{ID: "inherited-caching", Summary: "A method other than GET is cached because its entry inherits CachingEnabled"},
	{ID: "idle-cluster", Summary: "A cache cluster is paid for, but no route is cached"},
	{ID: "service-cache-off", Summary: "A route asks for caching while the service's cache is off"},
	{ID: "caching-not-enabled", Summary: "A route's caching block lacks enabled, which is never inherited"},
	{ID: "base-path-is-stage", Summary: "basePath is the stage's name, so the patched paths match no route"},
	{ID: "base-path-not-shared", Summary: "basePath is set on a gateway that is not shared"},
	{ID: "status-ttl-under-parity", Summary: "statusTtl has no effect under --aws-parity"},
	{ID: "no-effect", Summary: "A setting does nothing"},
	{ID: "unknown-key", Summary: "A key is misspelt or unknown"},
	{ID: "misplaced-key", Summary: "A key is in a place where it does nothing"},
	{ID: "misplaced-setting", Summary: "A method's setting is directly on a stage, which AWS rejects"},
	{ID: "undeclared-parameter", Summary: "A key or a mapping uses a parameter that the method does not declare, which AWS rejects"},
	{ID: "unmapped-placeholder", Summary: "No mapping fills a placeholder in an integration's uri"},
	{ID: "conflicting-mapping", Summary: "A key's name is already mapped from something else"},
	{ID: "conflicting-settings", Summary: "One authorizer has different settings on two routes"},
	{ID: "duplicate-route", Summary: "An event and a resource define the same route"},
	{ID: "invalid-value", Summary: "A SAM event has a type that SAM does not know"},
	{ID: "lambda-method", Summary: "A function is invoked with a method other than POST"},
	{ID: "unknown-plan", Summary: "An API key names a usage plan that does not exist"},
	{ID: "bad-license-line", Summary: "A line of a file of licence keys admits nobody"},
	{ID: NotChecked, Summary: "Caching or a licence check depends on something that is not at hand"},

	{ID: "closed-route", Serving: true, Summary: "A route is closed, since its protection cannot be enforced"},
	{ID: "unenforced-auth", Serving: true, Summary: "A route is served without its protection"},
	{ID: "no-credentials", Serving: true, Summary: "Only the admin token can sign for an IAM route"},
	{ID: "no-api-key", Serving: true, Summary: "An API key has no value"},
	{ID: "no-origin", Serving: true, Summary: "A route or a behaviour has no server to call"},
	{ID: "no-function", Serving: true, Summary: "A function's code is not at hand"},
	{ID: "no-dynamodb", Serving: true, Summary: "DynamoDB has no address"},
	{ID: "no-routes", Serving: true, Summary: "There is nothing to serve"},
	{ID: "missing-runtime", Serving: true, Summary: "A function's runtime is not installed"},
	{ID: "not-served", Serving: true, Summary: "A feature of a service is not served"},
	{ID: "unsupported", Serving: true, Summary: "A feature of a template or an OpenAPI document is not served"},
	{ID: "templates-skipped", Serving: true, Summary: "A route goes to --origin without its templates"},
	{ID: "several-stages", Serving: true, Summary: "One of several stages is served"},
	{ID: "several-distributions", Serving: true, Summary: "One of several distributions is served"},
	{ID: "conflicting-setting", Serving: true, Summary: "Two APIs customize one gateway response differently"},
	{ID: "imported-api", Serving: true, Summary: "An API is defined in another stack"},
	{ID: "imported-resource", Serving: true, Summary: "A method's path is defined in another stack"},
	{ID: "empty-store", Serving: true, Summary: "A key-value store's data is not at hand"},
	{ID: "unset-environment", Serving: true, Summary: "Functions run without some of their environment"},
	{ID: "unset-stage-variable", Serving: true, Summary: "A stage variable has no value"},
	{ID: "unknown-offline", Serving: true, Summary: "A template's value is known only on AWS"},
	{ID: "unresolved-variable", Serving: true, Summary: "A variable has no value"},
	{ID: "variable-needs-aws", Serving: true, Summary: "A variable's value is held by AWS"},
	{ID: "unsupported-variable", Serving: true, Summary: "A variable's source is not one that stagecache has"},
	{ID: "variable-fallback", Serving: true, Summary: "A variable's fallback stands in for a value that is out of reach"},
	{ID: "no-effect-on-aws", Serving: true, Summary: "The aws commands cannot apply a setting of stagecache.yml"},
	{ID: "not-a-service", Serving: true, Summary: "The aws commands skip an imported file that is not a service"},
}

// NotChecked is the ID of the warning that a check had to leave something out.
const NotChecked = "not-checked"

// KindOf returns the kind of warning that has an ID.
func KindOf(id string) (Kind, bool) {
	if i := slices.IndexFunc(Kinds, func(kind Kind) bool { return kind.ID == id }); i >= 0 {
		return Kinds[i], true
	}
	return Kind{}, false
}

// WarningIDs lists the IDs of the Kinds.
func WarningIDs() []string {
	var ids []string
	for _, kind := range Kinds {
		ids = append(ids, kind.ID)
	}
	return ids
}

// WarningID checks an ID that somebody wants to silence.
func WarningID(text string) (string, error) {
	if _, known := KindOf(text); known {
		return text, nil
	}
	d := Errorf(model.Position{}, "unknown-id", "no warning has the id %q, and errors cannot be silenced", text).
		WithFix("write the id that a warning shows in brackets")
	if nearest, found := within(len(text)/3, text, WarningIDs()); found {
		d = d.WithFix("write %s", nearest)
	}
	return "", d
}
