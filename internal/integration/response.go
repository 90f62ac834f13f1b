package integration

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"stagecache/internal/apierror"
	"stagecache/internal/httpfield"
	"stagecache/internal/inbound"
	"stagecache/internal/javaregex"
	"stagecache/internal/model"
	"stagecache/internal/vtl/mapping"
)

// response is a model.IntegrationResponse made ready.
type response struct {
	// pattern is nil for the default response.
	pattern         *javaregex.Regexp
	status          int
	headers         []model.Mapping
	templates       templates
	contentHandling model.ContentHandling
}

func compileResponses(sources []model.IntegrationResponse) ([]response, error) {
	responses := make([]response, len(sources))
	for i, source := range sources {
		responses[i] = response{status: source.Status, headers: source.Headers, contentHandling: source.ContentHandling}
		var err error
		if responses[i].templates, err = compileTemplates(source.Templates); err != nil {
			return nil, err
		}
		if source.Pattern == "" {
			continue
		}
		if responses[i].pattern, err = javaregex.Compile(source.Pattern); err != nil {
			return nil, err
		}
	}
	return responses, nil
}

func (r *response) maySetPersonalHeaders() bool {
	return slices.ContainsFunc(r.templates, func(t template) bool { return t.hasOverrides() }) ||
		r.mapsAnyOf([]string{"Set-Cookie", "Cache-Control"})
}

func (r *response) mapsAnyOf(headers []string) bool {
	return slices.ContainsFunc(r.headers, func(m model.Mapping) bool { return slices.Contains(headers, http.CanonicalHeaderKey(m.To.Name)) })
}

// selectResponse returns the first response whose pattern matches, else the
// default one, else nil.
func (c *custom) selectResponse(message Message) *response {
	subject := strconv.Itoa(message.Status)
	if c.selectsByMessage {
		subject = gjson.GetBytes(message.Body, "errorMessage").String()
	}
	var fallback *response
	for i := range c.responses {
		switch candidate := &c.responses[i]; {
		case candidate.pattern == nil:
			fallback = cmp.Or(fallback, candidate)
		case candidate.pattern.MatchWhole(subject):
			return candidate
		}
	}
	return fallback
}

func (*custom) Changes(http.Header) bool { return true }

func (c *custom) Map(r *inbound.Request, answer Message) (Message, error) {
	selected := c.selectResponse(answer)
	if selected == nil {
		return Message{}, misconfigured("no integration response matches, and there is no default one")
	}
	// On a hit the request template has not run, and the response may need what it sets.
	session := newSession(r)
	if c.templates.find(requestMediaType(r)).hasOverrides() {
		if _, err := c.mapRequest(r, session); err != nil {
			return Message{}, err
		}
	}
	mapped, err := c.mapBody(r, session, selected, answer)
	if err != nil {
		return Message{}, err
	}
	for _, mapping := range selected.headers {
		if values := responseValues(r, answer, mapping.From); len(values) > 0 {
			mapped.Header[http.CanonicalHeaderKey(mapping.To.Name)] = httpfield.Sanitize(values)
		}
	}
	overrides, err := session.ResponseOverrides()
	if err != nil {
		return Message{}, c.templateError(r, err, apierror.ErrConfiguration)
	}
	if err := override(mapped.Header, overrides.Header); err != nil {
		return Message{}, err
	}
	remap(mapped.Header, reservedHeaders...)
	if mapped.Status = cmp.Or(overrides.Status, selected.status); mapped.Status < http.StatusOK {
		return Message{}, misconfigured("%d is not the status of a response", mapped.Status)
	}
	return mapped.withLength(), nil
}

func (c *custom) mapBody(r *inbound.Request, session *mapping.Session, selected *response, answer Message) (Message, error) {
	mapped := Message{Header: http.Header{}, Body: answer.Body}
	isBinary, wantsBinary, handling := c.binary.describe(answer.Header), c.binary.wantedBy(r.Header), selected.contentHandling
	if isBinary && (handling == model.ConvertToText || handling == "" && !wantsBinary) {
		mapped.Body = encodeBase64(mapped.Body)
	}
	var err error
	if template := selected.templates.negotiate(r.Header); template != nil {
		if !strings.Contains(template.mediaType, "*") {
			mapped.Header["Content-Type"] = []string{template.mediaType}
		}
		if mapped.Body, err = template.render(session, mapped.Body); err != nil {
			return Message{}, c.templateError(r, err, apierror.ErrConfiguration)
		}
	}
	if !isBinary && (handling == model.ConvertToBinary || handling == "" && wantsBinary) {
		mapped.Body, err = decodeBase64(mapped.Body)
	}
	return mapped, err
}

func responseValues(r *inbound.Request, answer Message, source model.Ref) []string {
	switch lines := answer.Header.Values(source.Name); source.In {
	case model.InHeader:
		return lines[max(len(lines)-1, 0):]
	case model.InMultiHeader:
		return lines
	case model.InBody:
		if value, found := inbound.BodyValue(answer.Body, source.Name); found {
			return []string{value}
		}
		return nil
	default:
		return r.Values(source)
	}
}
