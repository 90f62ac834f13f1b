package integration

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"stagecache/internal/apierror"
	"stagecache/internal/cache"
	"stagecache/internal/httpfield"
	"stagecache/internal/inbound"
	"stagecache/internal/model"
	"stagecache/internal/vtl/mapping"
)

// custom is an integration that is not a proxy: it builds a request for its
// target, and builds the client's response from the target's.
type custom struct {
	target          target
	headers         headerRules
	templates       templates
	passthrough     model.Passthrough
	contentHandling model.ContentHandling
	responses       []response
	binary          binaryTypes
	// selectsByMessage tests patterns on a function's error, not on a status.
	selectsByMessage bool
	logger           *slog.Logger
}

// target is what a custom integration calls.
type target interface {
	call(ctx context.Context, r *inbound.Request, request *mappedRequest) (Message, error)
}

// mappedRequest is a request as the mappings and the template have made it.
type mappedRequest struct {
	header    http.Header
	body      []byte
	overrides mapping.Overrides
	// rendered means that the body came from a template.
	rendered bool
}

func (s *Services) newCustom(integration *model.Integration) (*custom, error) {
	c := &custom{
		headers:          headerRules{"Accept": fixed(jsonType), "User-Agent": fixed("AmazonAPIGateway_" + model.APIID)},
		passthrough:      integration.Passthrough,
		contentHandling:  integration.ContentHandling,
		binary:           s.API.BinaryMediaTypes,
		selectsByMessage: integration.Type == model.Lambda,
		logger:           s.Logger,
	}
	if integration.Type == model.HTTP && !s.API.Parity {
		c.headers.passTraceHeaders()
	}
	var targetErr, templatesErr, responsesErr error
	c.target, targetErr = s.newTarget(integration)
	c.templates, templatesErr = compileTemplates(integration.RequestTemplates)
	c.responses, responsesErr = compileResponses(integration.Responses)
	return c, errors.Join(targetErr, templatesErr, responsesErr, c.headers.addMappings(integration.RequestMappings))
}

func requestMediaType(r *inbound.Request) string {
	return cmp.Or(httpfield.MediaType(r.Header), jsonType)
}

func (c *custom) Admit(r *inbound.Request) error {
	passes := c.passthrough == model.WhenNoMatch || c.passthrough == model.WhenNoTemplates && len(c.templates) == 0
	if !passes && c.templates.find(requestMediaType(r)) == nil {
		return apierror.ErrUnsupportedMediaType
	}
	return r.Buffer()
}

func (c *custom) Call(ctx context.Context, r *inbound.Request) (*http.Response, error) {
	request, err := c.mapRequest(r, newSession(r))
	if err != nil {
		return nil, err
	}
	message, err := c.target.call(ctx, r, request)
	if err != nil {
		return nil, err
	}
	if r.Route.Cache.Enabled() {
		c.labelForCache(r, &message)
	}
	return message.response(), nil
}

// Header implements Backend. Only a template's overrides need the full mapping.
func (c *custom) Header(r *inbound.Request, name string) []string {
	if name == "Content-Type" || c.templates.find(requestMediaType(r)).hasOverrides() {
		if request, err := c.mapRequest(r, newSession(r)); err == nil {
			return request.header[name]
		}
	}
	if rule := c.headers[name]; rule != nil {
		return rule(r)
	}
	return nil
}

func (c *custom) mapRequest(r *inbound.Request, session *mapping.Session) (*mappedRequest, error) {
	request := &mappedRequest{body: r.Body}
	var err error
	if binary := c.binary.describe(r.Header); binary && c.contentHandling == model.ConvertToText {
		request.body = encodeBase64(request.body)
	} else if !binary && c.contentHandling == model.ConvertToBinary {
		if request.body, err = decodeBase64(request.body); err != nil {
			return nil, err
		}
	}
	if template := c.templates.find(requestMediaType(r)); template != nil && template.program != nil {
		if request.body, err = template.render(session, request.body); err != nil {
			return nil, c.templateError(r, err, apierror.ErrInvalidBody.Saying("Could not parse request body into json"))
		}
		request.rendered, request.overrides = true, session.RequestOverrides()
	}
	request.header = c.headers.apply(r, nil)
	if request.header["Content-Type"] == nil && len(request.body) > 0 {
		request.header["Content-Type"] = []string{cmp.Or(httpfield.First(r.Header, "Content-Type"), jsonType)}
	}
	return request, override(request.header, request.overrides.Header)
}

// templateError blames the body if it is not JSON, and otherwise the template.
func (c *custom) templateError(r *inbound.Request, err error, notJSON *apierror.Error) error {
	if errors.Is(err, mapping.ErrInvalidJSON) {
		return notJSON.Because(err)
	}
	c.logger.Error("a mapping template failed", "route", r.Route.Name(), "requestId", r.ID, "error", err)
	return apierror.ErrConfiguration.Because(err)
}

// override applies the headers that a template has set.
func override(header http.Header, overrides map[string][]string) error {
	for name, values := range overrides {
		if !httpfield.ValidName(name) {
			return misconfigured("a template overrides %q, which is no header name", name)
		}
		if name = http.CanonicalHeaderKey(name); !slices.Contains(framingHeaders, name) {
			header[name] = httpfield.Sanitize(values)
		}
	}
	return nil
}

// labelForCache makes the target's response show what the cache has to know,
// which may only come out when it is mapped.
func (c *custom) labelForCache(r *inbound.Request, message *Message) {
	selected := c.selectResponse(*message)
	if selected == nil {
		return
	}
	// A function's status means nothing, and its errors must not be kept as successes.
	if c.selectsByMessage && selected.status >= http.StatusBadRequest {
		message.Status = selected.status
	}
	tagHeaders := tagHeadersOf(r.API)
	if !selected.maySetPersonalHeaders() && !selected.mapsAnyOf(tagHeaders) && !c.templates.find(requestMediaType(r)).hasOverrides() {
		return
	}
	mapped, err := c.Map(r, *message)
	if err != nil {
		return
	}
	if httpfield.IsPersonal(mapped.Header) {
		// It goes first, since a mapping from this header takes the last line.
		message.Header["Cache-Control"] = append([]string{"private"}, message.Header["Cache-Control"]...)
	}
	for _, name := range tagHeaders {
		if tags := mapped.Header[name]; tags != nil {
			message.Header[name] = slices.Concat(tags, message.Header[name])
		}
	}
}

func tagHeadersOf(api *model.API) []string {
	names := cache.TagHeaderNames()
	if edge := api.Distribution; edge != nil && edge.TagHeader() != "" {
		return append(names, http.CanonicalHeaderKey(edge.TagHeader()))
	}
	return names
}

func (s *Services) newTarget(integration *model.Integration) (target, error) {
	if integration.Type == model.Lambda || integration.Type == model.DynamoDB {
		for _, mapping := range integration.RequestMappings {
			if mapping.To.In == model.InHeader && slices.ContainsFunc(signedHeaders, func(name string) bool { return strings.EqualFold(name, mapping.To.Name) }) {
				return nil, fmt.Errorf("the %s header cannot be mapped for an AWS service", mapping.To.Name)
			}
		}
	}
	switch integration.Type {
	case model.Lambda:
		function, err := s.newFunction(integration)
		return functionTarget{function}, err
	case model.DynamoDB:
		return newDynamoDB(integration, s.Origins)
	case model.HTTP:
		endpoint, err := newEndpoint(integration, s.Origins)
		return httpTarget{endpoint}, err
	default:
		return mockTarget{}, nil
	}
}

// signedHeaders are the gateway's own in a call to an AWS service.
var signedHeaders = []string{"Authorization", "Connection", "Expect", "Proxy-Authenticate", "TE"}
