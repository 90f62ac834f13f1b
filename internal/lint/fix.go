package lint

import (
	"slices"
	"strconv"
	"strings"

	"stagecache/internal/model"
)

// addToKey shows how to add terms to a route's key, in the syntax of its file.
func addToKey(route *model.Route, terms []model.Ref) string {
	// AWS's syntax has no term for the whole query.
	caution := ""
	if keysWholeQueryUnasked(route) {
		caution = "\nthen list each query parameter that the backend reads too: with a key, stagecache leaves out the rest, as AWS always does"
	}
	switch route.Cache.Syntax {
	case model.ServerlessSyntax:
		return serverlessFix(route, terms) + caution
	case model.OpenAPISyntax:
		return openAPIFix(route, terms) + caution
	case model.CloudFormationSyntax:
		return cloudFormationFix(route, terms) + caution
	case model.SAMSyntax:
		return samFix(route, terms) + caution
	default:
		if terms[0].In == model.InContext {
			return "a key in stagecache.yml cannot name an IAM caller, so remove it, and key the imported route on mappings from " + join(terms)
		}
		return "write in the route's cache settings:\n  " + nativeKey(route, terms)
	}
}

func keysWholeQueryUnasked(route *model.Route) bool {
	return len(route.Cache.Key) == 0 && !slices.Contains(route.Cache.Ignore, wholeQuery)
}

// carrier returns the mapping that a term needs, since AWS keys only on parameters.
func carrier(term model.Ref) (name, source string, needed bool) {
	const prefix = "integration.request.header."
	switch term.In {
	case model.InBody:
		return prefix + "cacheKeyBody", "method.request.body", true
	case model.InContext:
		return prefix + strings.TrimPrefix(term.Name, "identity."), term.String(), true
	default:
		return "", "", false
	}
}

func serverlessFix(route *model.Route, terms []model.Ref) string {
	lines := []string{"add to the route's caching:", "  cacheKeyParameters:"}
	if len(route.Cache.Key) > 0 {
		lines = []string{"add to the route's cacheKeyParameters:"}
	}
	for _, term := range terms {
		if name, source, needed := carrier(term); needed {
			lines = append(lines, "    - name: "+name, "      mappedFrom: "+source)
		} else {
			lines = append(lines, "    - name: "+requestParameter(term))
		}
	}
	return strings.Join(lines, "\n")
}

// integrationFix is what OpenAPI and CloudFormation have in common. Each list starts with its heading.
type integrationFix struct {
	keys, mappings, declarations []string
	declare                      func(model.Ref) string
}

func (f integrationFix) text(route *model.Route, terms []model.Ref) string {
	for _, term := range terms {
		if name, source, needed := carrier(term); needed {
			f.keys, f.mappings = append(f.keys, "    - "+name), append(f.mappings, "    "+name+": "+source)
			continue
		}
		f.keys = append(f.keys, "    - method."+requestParameter(term))
		if !declares(route, term) {
			f.declarations = append(f.declarations, f.declare(term))
		}
	}
	lines := f.keys
	for _, further := range [][]string{f.mappings, f.declarations} {
		if len(further) > 1 {
			lines = append(lines, further...)
		}
	}
	return strings.Join(lines, "\n")
}

func openAPIFix(route *model.Route, terms []model.Ref) string {
	return integrationFix{
		keys:         []string{"add to x-amazon-apigateway-integration:", "  cacheKeyParameters:"},
		mappings:     []string{"  requestParameters:"},
		declarations: []string{"and to the operation's parameters:"},
		declare: func(term model.Ref) string {
			return "  - {name: " + term.Name + ", in: " + string(term.In) + ", required: true}"
		},
	}.text(route, terms)
}

func cloudFormationFix(route *model.Route, terms []model.Ref) string {
	return integrationFix{
		keys:         []string{"add to the method's Integration:", "  CacheKeyParameters:"},
		mappings:     []string{"  RequestParameters:"},
		declarations: []string{"and to the method's own RequestParameters:"},
		declare:      func(term model.Ref) string { return "  method." + requestParameter(term) + ": true" },
	}.text(route, terms)
}

func samFix(route *model.Route, terms []model.Ref) string {
	lines := []string{"add to the event's Properties:", "  RequestParameters:"}
	for _, term := range terms {
		if _, _, needed := carrier(term); needed {
			return "an Api event cannot key on the " + string(term.In) + ", so define the route in the API's DefinitionBody and\n" + openAPIFix(route, terms)
		}
		lines = append(lines, "    - method."+requestParameter(term)+": {Caching: true}")
	}
	return strings.Join(lines, "\n")
}

func declares(route *model.Route, term model.Ref) bool {
	return slices.ContainsFunc(route.Parameters, func(p model.Parameter) bool { return p.Ref == term })
}

func requestParameter(term model.Ref) string {
	if term.In == model.InQuery {
		return "request.querystring." + term.Name
	}
	return "request." + term.String()
}

// nativeKey returns the whole key line, since a key in stagecache.yml replaces.
func nativeKey(route *model.Route, terms []model.Ref) string {
	key := slices.Concat(route.Cache.Key, terms)
	// No key meant the whole query, which must not get lost.
	if keysWholeQueryUnasked(route) {
		key = append(key, wholeQuery)
	}
	var texts []string
	for _, term := range key {
		text := term.String()
		if strings.ContainsAny(text, "[]{},:#") {
			text = strconv.Quote(text)
		}
		texts = append(texts, text)
	}
	return "key: [" + strings.Join(texts, ", ") + "]"
}

func join(terms []model.Ref) string {
	var texts []string
	for _, term := range terms {
		texts = append(texts, term.String())
	}
	return strings.Join(texts, " and ")
}
