package gateway

import (
	"slices"
	"strings"

	"stagecache/internal/cache"
	"stagecache/internal/httpfield"
	"stagecache/internal/model"
	"stagecache/internal/observe"
)

// noHeader stands where no header tells callers apart.
const noHeader = "*"

// appendFieldsForEdge adds what the edge must know of the API's response in order to store it.
func (x *exchange) appendFieldsForEdge(fields []field) []field {
	if names := x.callerHeaders(); len(names) > 0 {
		fields = append(fields, field{name: cache.CredentialsHeader, value: strings.Join(names, ", ")})
	}
	refusedRefresh := !x.table.api.Parity && x.asksToRefresh() && (x.refused || x.status.warning != "")
	if refusedRefresh || x.record.Outcome == observe.Stale {
		fields = append(fields, field{name: cache.PassingHeader, value: "1"})
	}
	if x.status.entry == nil {
		return fields
	}
	// The edge's copy has to go with the API's when a tag is purged.
	for name, value := range cache.TagHeaders(x.status.entry.Tags) {
		fields = append(fields, field{name: name, value: value})
	}
	return fields
}

// callerHeaders returns the members of cache.CredentialsHeader. Without them, a hit at
// the edge would skip the API's checks, and share what the API keeps apart.
func (x *exchange) callerHeaders() []string {
	r := x.route
	switch {
	case r.Access.License != nil || r.viewerRequest != nil || r.viewerResponse != nil:
		return []string{noHeader}
	case x.table.api.Parity:
		return nil
	// Mapping hides from the edge what the backend said.
	case r.Integration.Type.IsCustom() && cache.Reason(x.status.detail).IsPersonal():
		return []string{noHeader}
	}
	names := slices.Concat(credentialHeaders(&r.Access), r.keyedHeaders(), x.sourcesOfVariants())
	if slices.Contains(names, noHeader) {
		return []string{noHeader}
	}
	return names
}

func credentialHeaders(access *model.Access) (names []string) {
	if access.IAM {
		names = append(names, "Authorization")
	}
	if access.APIKey && !access.APIKeyFromAuthorizer {
		names = append(names, "X-Api-Key")
	}
	if authorizer := access.Authorizer; authorizer != nil {
		// With no results kept, it may go by any part of the request.
		if authorizer.Type == model.RequestAuthorizer && authorizer.TTL == 0 {
			return []string{noHeader}
		}
		for _, source := range authorizer.IdentitySources {
			names = append(names, headerOf(source))
		}
	}
	return names
}

func headerOf(source model.Ref) string {
	if source.In == model.InHeader || source.In == model.InMultiHeader {
		return source.Name
	}
	return noHeader
}

// keyedHeaders leaves out those for which the edge's key has rules of its own.
func (r *route) keyedHeaders() (names []string) {
	if r.key == nil {
		return nil
	}
	for _, name := range r.key.Headers() {
		if !slices.Contains([]string{noHeader, "Authorization", "Cookie", "Host"}, name) {
			names = append(names, name)
		}
	}
	return names
}

// sourcesOfVariants returns the request's headers behind those that the backend's response varies by.
func (x *exchange) sourcesOfVariants() (names []string) {
	if x.status.entry != nil && x.route.Integration.Type.IsCustom() {
		names = slices.Clone(x.status.entry.Vary)
	}
	overrides := func(template model.Template) bool { return strings.Contains(template.Text, "requestOverride") }
	if len(names) > 0 && slices.ContainsFunc(x.route.Integration.RequestTemplates, overrides) {
		return []string{noHeader}
	}
	for _, varied := range slices.AppendSeq(slices.Clone(names), httpfield.Members(x.writer.Header()["Vary"])) {
		for _, mapping := range x.route.Integration.RequestMappings {
			if mapping.To.In != model.InHeader || !strings.EqualFold(mapping.To.Name, varied) {
				continue
			}
			// These are the same for all who have one URL and the same credentials.
			if !slices.Contains([]model.Place{model.InLiteral, model.InStageVariable, model.InPath, model.InAuthorizer}, mapping.From.In) {
				names = append(names, headerOf(mapping.From))
			}
		}
	}
	return names
}
