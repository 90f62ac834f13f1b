package explain

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"stagecache/internal/cachekey"
	"stagecache/internal/model"
)

const (
	hidden       = "REDACTED"
	longestValue = 200
)

func (r *Rehearsal) explanation() Explanation {
	e := Explanation{Method: r.Method, URL: r.URL, Stopped: r.Stopped, Checks: []string{}, Key: []Part{}, Unkeyed: []Part{}, AWS: []string{}}
	route := r.Route
	if route == nil {
		e.NotCached = "no route matches"
		return e
	}
	e.Route, e.Checks = new(routeOf(route)), checksOf(r.API, route)
	switch {
	case route.Cache.Mode == model.CacheOff:
		e.NotCached = "caching is off for the route, or for its whole service or stage" + where(route.Cache.At)
	case !route.Cache.Enabled():
		e.NotCached = "the route has no cache"
	case r.Bypass != "":
		e.NotCached = cmp.Or(bypasses[r.Bypass], r.Bypass)
	default:
		e.Cached, e.Lifetime, e.Entry = true, lifetimeOf(&route.Cache), r.Entry
		e.Key, e.Unkeyed, e.AWS = r.show(r.Here.Parts), r.show(r.forwarded()), r.differencesOnAWS()
	}
	return e
}

var bypasses = map[string]string{
	"method":          "the route does not cache this method",
	"upgrade":         "it asks to change protocol",
	"precondition":    "only the origin can judge If-Match and If-Unmodified-Since",
	"method-override": "a header names another method",
	"url-override":    "a header names another URL",
}

// forwarded leaves out the unkeyed parts that cannot reach the backend.
func (r *Rehearsal) forwarded() []cachekey.Part {
	backend := &r.Route.Integration
	if !backend.Type.IsCustom() || len(backend.RequestTemplates) > 0 {
		return r.Unkeyed
	}
	return slices.DeleteFunc(slices.Clone(r.Unkeyed), func(part cachekey.Part) bool {
		return part.Term.In != model.InBody && !slices.ContainsFunc(backend.RequestMappings, func(m model.Mapping) bool {
			return strings.HasSuffix(string(m.From.In), string(part.Term.In)) && strings.EqualFold(m.From.Name, part.Term.Name)
		})
	})
}

func (r *Rehearsal) show(parts []cachekey.Part) []Part {
	shown := make([]Part, len(parts))
	for i, part := range parts {
		shown[i] = Part{Term: part.Term.String(), Values: make([]string, len(part.Values)), Implied: part.Implied, Unknown: r.isUnknown(part)}
		for j, value := range part.Values {
			shown[i].Values[j] = r.showValue(part.Term, value)
		}
	}
	return shown
}

func (r *Rehearsal) isUnknown(part cachekey.Part) bool {
	return r.Unidentified && part.Term.In == model.InAuthorizer
}

func (r *Rehearsal) showValue(term model.Ref, value string) string {
	switch {
	case term == model.Ref{In: model.InBody}:
		return fmt.Sprintf("%d bytes", len(value))
	case term == model.Ref{In: model.InAuthorizer} || term.In == model.InCookie || term.In != model.InPath && r.Secrets.Has(term.Name):
		return hidden
	}
	if value = r.Secrets.Scrub(value); len(value) > longestValue {
		return strings.ToValidUTF8(value[:longestValue], "") + "..."
	}
	return value
}

func backendOf(route *model.Route) string {
	backend := &route.Integration
	switch {
	case route.Behavior != nil:
		return "a CloudFront cache behaviour"
	case backend.Reason != "":
		// The rest of the reason is advice on serving it.
		cause, _, _ := strings.Cut(backend.Reason, ";")
		return "not available here: " + cause
	case backend.Function != "":
		return "the function " + backend.Function
	case backend.URI == "":
		return "an integration of type " + string(backend.Type)
	}
	// A query or a password in the origin's URL may be a secret.
	address, _, _ := strings.Cut(backend.URI, "?")
	if parsed, err := url.Parse(address); err == nil && parsed.User != nil {
		return parsed.Redacted()
	}
	return address
}

var authorizerKinds = map[model.AuthorizerType]string{model.CognitoAuthorizer: "JWT"}

func checksOf(api *model.API, route *model.Route) []string {
	checks, access := []string{}, &route.Access
	add := func(applies bool, format string, args ...any) {
		if applies {
			checks = append(checks, fmt.Sprintf(format, args...))
		}
	}
	for _, protection := range route.Unenforced {
		add(true, "%s, which stagecache cannot enforce", protection.Name)
	}
	add(route.Triggers.ViewerRequest != nil, "a viewer-request function")
	add(access.IAM, "a SigV4 signature")
	if license := access.License; license != nil {
		add(!license.Forward, "a licence key in %s, which is then taken out of the request", license.From)
		add(license.Forward, "a licence key in %s, which the origin sees and the key does not", license.From)
	}
	if authorizer := access.Authorizer; authorizer != nil {
		add(true, "the %s authorizer %s, on %s", cmp.Or(authorizerKinds[authorizer.Type], string(authorizer.Type)), authorizer.Name, cmp.Or(list(authorizer.IdentitySources), "the whole request"))
	}
	add(access.APIKey, "an API key, with its usage plan")
	if throttle := cmp.Or(access.Throttle, api.Throttle); throttle != nil && route.Behavior == nil {
		add(true, "a throttle of %g a second, in bursts of %d", throttle.Rate, throttle.Burst)
	}
	add(route.Validation.Parameters, "the required parameters")
	add(len(route.Validation.Models) > 0, "the body, against its model")
	return checks
}

func lifetimeOf(policy *model.CachePolicy) *Lifetime {
	lifetime := &Lifetime{At: policy.TTLAt, Text: "as the origin says, by HTTP's rules"}
	if bounds := policy.Bounds; policy.Mode == model.CacheFixed {
		lifetime.TTLSeconds, lifetime.Text = new(int64(policy.TTL/time.Second)), span(policy.TTL)
	} else if bounds != nil {
		lifetime.Text = fmt.Sprintf("as the origin says, from %s to %s, or %s if it is silent", span(bounds.Min), span(bounds.Max), span(bounds.Default))
	}
	for _, status := range slices.Sorted(maps.Keys(policy.StatusTTL)) {
		lifetime.Text += fmt.Sprintf("; %s for a %s", span(policy.StatusTTL[status]), status)
	}
	if policy.StaleWhileRevalidate > 0 {
		lifetime.Text += "; then " + span(policy.StaleWhileRevalidate) + " stale while it is refreshed"
	}
	if policy.StaleIfError > 0 {
		lifetime.Text += "; then " + span(policy.StaleIfError) + " stale if the origin fails"
	}
	return lifetime
}

// span writes a duration as a definition would, without zero units.
func span(d time.Duration) string {
	return strings.Replace(strings.Replace(d.String(), "m0s", "m", 1), "h0m", "h", 1)
}

func list(terms []model.Ref) string {
	names := make([]string, len(terms))
	for i, term := range terms {
		names[i] = term.String()
	}
	return strings.Join(names, ", ")
}
