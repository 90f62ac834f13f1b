package model

import (
	"slices"
	"strings"
)

// MethodAny stands for every HTTP method that has no route of its own on a path.
const MethodAny = "ANY"

// Route is one method on one path.
//
// Fields tagged `json:"-"` only say how the route was written down. The JSON of
// the others is its identity: cached entries outlive a reload if that is unchanged.
type Route struct {
	// Method is in upper case, or MethodAny.
	Method string
	// Path has a leading slash and, except for the root, no trailing one. A
	// segment is a literal, {name} or, in last place, {name+}.
	Path string
	At   Position `json:"-"`
	// Parameters are those that the method declares.
	Parameters  []Parameter
	Integration Integration
	Access      Access
	Validation  Validation
	// Unenforced lists protections that the gateway cannot apply. Any of them
	// closes the route.
	Unenforced []Protection
	Cache      CachePolicy
	Triggers   Triggers
	// ResponseHeaders is nil if clients see the origin's as they are.
	ResponseHeaders *ResponseHeaders
	Logging         Logging `json:"-"`
	// Behavior is set on the routes of a Distribution alone.
	Behavior *Behavior
}

// Name returns the route as people write it, such as "GET /cats/{pawId}".
func (r *Route) Name() string { return r.Method + " " + r.Path }

// FrontsAPI reports whether it is a behaviour that may send requests to the definition's own API.
func (r *Route) FrontsAPI() bool {
	return r.Behavior != nil && slices.ContainsFunc(r.Behavior.Origins, func(origin EdgeOrigin) bool { return origin.IsAPI })
}

// PathParameters returns the names of the path's variables, in order and
// without braces or plus sign.
func (r *Route) PathParameters() []string {
	var names []string
	for segment := range strings.SplitSeq(r.Path, "/") {
		if strings.HasPrefix(segment, "{") {
			names = append(names, strings.Trim(segment, "{+}"))
		}
	}
	return names
}

// Parameter is a path, query or header parameter that a method declares.
type Parameter struct {
	Ref      Ref
	Required bool
}

// Protection is something that restricts who may call a route.
type Protection struct {
	// Name completes the sentence "the route is protected by ...".
	Name string
	At   Position `json:"-"`
}
