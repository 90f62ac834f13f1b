package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"stagecache/internal/cache"
	"stagecache/internal/cachekey"
	"stagecache/internal/cloudfront"
	"stagecache/internal/diag"
	"stagecache/internal/inbound"
	"stagecache/internal/lint"
	"stagecache/internal/model"
	"stagecache/internal/observe"
	"stagecache/internal/observe/audit"
)

var errOriginInDemand = errors.New("clients need the origin's capacity")

// keyAudit is the observer that shows requests to the auditor.
type keyAudit struct {
	gateway *Gateway
	auditor *audit.Auditor
	// scope is nil while the audit is off.
	scope atomic.Pointer[auditScope]
}

// auditScope is what is audited of one table. It never changes.
type auditScope struct {
	rate    float64
	routes  []*auditedRoute
	byModel map[*model.Route]*auditedRoute
}

// auditedRoute implements audit.Route.
type auditedRoute struct {
	*route
	gateway *Gateway
	secrets observe.Secrets
	history *audit.History
}

func newKeyAudit(g *Gateway) *keyAudit {
	return &keyAudit{gateway: g, auditor: audit.New(g.options.Now)}
}

// AuditFindings returns the mistakes that the key audit has found in the routes in force.
func (g *Gateway) AuditFindings() []diag.Diagnostic {
	findings := []diag.Diagnostic{}
	if scope := g.audit.scope.Load(); scope != nil {
		for _, r := range scope.routes {
			for _, finding := range g.audit.auditor.Findings(r.history) {
				findings = append(findings, r.describe(finding))
			}
		}
	}
	return findings
}

// AuditStats counts the key audit's work.
func (g *Gateway) AuditStats() audit.Stats { return g.audit.auditor.Stats() }

// follow switches to a table. A route keeps its history for as long as its entries.
func (k *keyAudit) follow(t *table) {
	histories := map[string]*audit.History{}
	if previous := k.scope.Load(); previous != nil {
		for _, r := range previous.routes {
			histories[r.namespace+r.name] = r.history
		}
	}
	var next *auditScope
	if settings := t.api.Audit; settings.Rate > 0 {
		k.auditor.SetBudget(settings.Budget)
		next = &auditScope{rate: settings.Rate, byModel: map[*model.Route]*auditedRoute{}}
		secrets := observe.SecretsOf(t.api)
		for _, r := range slices.DeleteFunc(slices.Clone(t.cached), func(r *route) bool { return !r.mayBeProbed() }) {
			audited := &auditedRoute{route: r, gateway: k.gateway, secrets: secrets, history: histories[r.namespace+r.name]}
			if delete(histories, r.namespace+r.name); audited.history == nil {
				audited.history = new(audit.History)
			}
			next.routes, next.byModel[r.Route] = append(next.routes, audited), audited
		}
	}
	k.scope.Store(next)
	for _, history := range histories {
		history.Retire()
	}
}

// mayBeProbed reports whether a further call to the backend is harmless and cheap.
func (r *route) mayBeProbed() bool {
	switch backend := &r.Integration; {
	case !isSafe(cachedMethod(r.Route)) || r.Cache.Slice > 0:
		return false
	case r.Behavior != nil:
		// The API behind it would charge a probe to the caller, and store the answer.
		return !r.FrontsAPI()
	case backend.Type == model.DynamoDB:
		return slices.Contains([]string{"GetItem", "BatchGetItem", "Query", "Scan"}, backend.Action)
	case backend.Type == model.HTTP || backend.Type == model.HTTPProxy:
		return backend.Method == "" || backend.Method == model.MethodAny || isSafe(backend.Method)
	}
	return true
}

func isSafe(method string) bool { return method == http.MethodGet || method == http.MethodHead }

// Observe implements observe.Observer.
func (k *keyAudit) Observe(record *observe.Record) {
	scope := k.scope.Load()
	if scope == nil {
		return
	}
	switch record.Outcome {
	case observe.Hit, observe.Stale, observe.Collapsed:
		if rand.Float64() >= scope.rate {
			return
		}
		if sample, fit := scope.sample(record); fit {
			k.auditor.Hit(sample, 1/scope.rate)
		}
	case observe.Miss, observe.Refreshed:
		if sample, fit := scope.sample(record); fit {
			k.auditor.Filled(sample)
		}
	default:
	}
}

// sample returns a request as its backend would be asked for the whole response.
func (s *auditScope) sample(record *observe.Record) (audit.Sample, bool) {
	request := *record.Request
	r := s.byModel[request.Route]
	// A reason says that the response was not stored, or that the origin is failing.
	if r == nil || record.Reason != "" || !isSafe(request.Method) || len(request.Body) > 0 || len(otherOverrides(request.Header)) > 0 {
		return audit.Sample{}, false
	}
	if r.Behavior != nil {
		request = cloudfront.Forward(r.Behavior, &request, true)
	}
	if request.Method = r.fillMethod(request.Method); !r.usesHost {
		request.Host = ""
	}
	return audit.Sample{Route: r, History: r.history, Key: record.Key, Request: &request}, true
}

func (r *auditedRoute) Keyed(request *inbound.Request) []cachekey.Part {
	return cachekey.Parts(r.Route, request, r.parity)
}

// Unkeyed returns what the backend may see of a request, and the key does not.
func (r *route) Unkeyed(request *inbound.Request) []cachekey.Part {
	parts := r.key.Unkeyed(request)
	if r.forwardsLicense() {
		parts = append(parts, cachekey.Part{Term: r.Access.License.From, Values: []string{request.Caller.License}})
	}
	return parts
}

func (r *auditedRoute) IsCredential(term model.Ref) bool { return r.secrets.Has(term.Name) }

func (r *auditedRoute) Entry(request *inbound.Request) *cache.Entry {
	headers := &exchange{route: r.route, upstream: request}
	if license := r.Access.License; license != nil {
		headers.withheld = *withheldAs(license.From, &request.Caller)
	}
	return r.gateway.cache.Lookup(context.Background(), r.key.Key(request), headers, r.gateway.options.Now()).Entry
}

// Ask goes straight to the backend, past the access checks and the cache.
func (r *auditedRoute) Ask(ctx context.Context, request *inbound.Request) (audit.Answer, error) {
	// A probe takes one of the origin's places, which no client should wait for.
	if r.gateway.cache.Waiting() >= request.API.Limits.OriginConcurrency/2 {
		return audit.Answer{}, errOriginInDemand
	}
	for _, name := range []string{"If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since", "If-Range", "Range"} {
		delete(request.Header, name)
	}
	if r.forwardsLicense() {
		withheldAs(r.Access.License.From, &request.Caller).restore(request)
	}
	response, err := r.backend.Call(ctx, request)
	if err != nil {
		return audit.Answer{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, audit.MaxBody))
	return audit.Answer{Status: response.StatusCode, Header: response.Header, Body: body}, err
}

func withheldAs(from model.Ref, caller *inbound.Caller) *withheld {
	key := caller.License
	if caller.LicenseIsBearer {
		key = "Bearer " + key
	}
	if from.In == model.InHeader {
		return &withheld{header: http.CanonicalHeaderKey(from.Name), lines: []string{key}}
	}
	return &withheld{pair: url.QueryEscape(from.Name) + "=" + url.QueryEscape(key)}
}

func (r *auditedRoute) Report(finding audit.Finding) {
	d := r.describe(finding)
	message := fmt.Sprintf("%s [%s]", d.Message, d.ID)
	if d.At.File != "" {
		message = d.At.String() + ": " + message
	}
	r.gateway.options.Logger.Warn(message, "fix", d.Fix)
}

func (r *auditedRoute) describe(finding audit.Finding) diag.Diagnostic {
	term, id := finding.Term, string(finding.Kind)
	if term.In != model.InPath && !slices.Contains(r.Cache.Ignore, term) {
		// A client may have made up the name.
		term.Name = bracketsBack.Replace(url.QueryEscape(term.Name))
	}
	if finding.Kind == audit.Churning {
		return diag.Warnf(r.Cache.At, id, "%s has %s in its key, which is new on nearly every request and does not change the response",
			r.name, term).WithFix("%s", lint.SuggestDropping(r.Route, term))
	}
	return diag.Warnf(r.Cache.At, id, "%s depends on %s, which is not in its key", r.name, term).WithFix("%s", lint.SuggestAdding(r.Route, term))
}

// bracketsBack restores what is common in the names of parameters, and harmless.
var bracketsBack = strings.NewReplacer("%5B", "[", "%5D", "]", "%24", "$")
