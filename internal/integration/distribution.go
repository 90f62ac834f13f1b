package integration

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"stagecache/internal/apierror"
	"stagecache/internal/cloudfront"
	"stagecache/internal/inbound"
	"stagecache/internal/model"
)

// behaviorBackend calls the origin of a cache behaviour, or its group of two.
type behaviorBackend struct {
	behavior     *model.Behavior
	origins      []Backend
	splitsByVary bool
}

func (s *Services) newBehaviorBackend(route *model.Route) (Backend, error) {
	b := &behaviorBackend{behavior: route.Behavior, splitsByVary: s.splitsByVary(route)}
	for _, source := range route.Behavior.Origins {
		source.Timeout = cmp.Or(source.Timeout, route.Integration.Timeout)
		backend, err := s.newEdgeOrigin(source, "")
		if err != nil {
			return nil, err
		}
		// Functions see the origin as the definition names it, wherever it is mapped to.
		seen := describeOrigin(&model.Integration{URI: source.URL, Timeout: source.Timeout})
		seen.DomainName, seen.Path, seen.S3, seen.Headers = source.DomainName, source.Path, source.S3, source.Headers
		if backend, err = s.withTriggers(backend, route, seen); err != nil {
			return nil, err
		}
		b.origins = append(b.origins, backend)
	}
	if len(b.origins) == 0 {
		return nil, errors.New("the behaviour has no origin")
	}
	return b, nil
}

// newEdgeOrigin returns a proxy that adds what CloudFront adds. Its gate is the
// one of that name or, with none, its host's.
func (s *Services) newEdgeOrigin(source model.EdgeOrigin, gate string) (Backend, error) {
	if source.IsAPI {
		source.URL = "http://" + model.APIID
	}
	if source.URL == "" {
		return broken{apierror.ErrOriginFailed.Saying(source.Reason)}, nil
	}
	base, err := url.Parse(source.URL + source.Path)
	if err != nil {
		return nil, err
	}
	rules := headerRules{
		"Host":            func(r *inbound.Request) []string { return r.HeaderValues("Host") },
		"X-Forwarded-For": func(r *inbound.Request) []string { return []string{r.ForwardedFor()} },
		// It has nothing to do with the one that the viewer sees.
		"X-Amz-Cf-Id": func(*inbound.Request) []string { return []string{cloudfront.ID(inbound.NewID())} },
		"Expect":      omit,
	}
	for name, value := range source.Headers {
		rules[http.CanonicalHeaderKey(name)] = fixed(value)
	}
	proxy := &reverseProxy{
		headerRules: rules,
		origin:      s.Origins.through(cmp.Or(gate, strings.ToLower(base.Host)), base, source.Timeout),
		prefix:      strings.TrimSuffix(base.EscapedPath(), "/"),
	}
	if source.IsAPI {
		proxy.origin.transport = s.InProcess
	}
	return proxy, nil
}

func (b *behaviorBackend) Call(ctx context.Context, r *inbound.Request) (*http.Response, error) {
	mayRepeat := r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodOptions
	if len(b.origins) > 1 && mayRepeat {
		if err := r.Buffer(); err != nil {
			return nil, err
		}
	}
	response, err := b.origins[0].Call(ctx, r)
	if len(b.origins) > 1 && mayRepeat && b.failsOver(response, err) {
		if err == nil {
			_ = response.Body.Close()
		}
		if response, err = b.origins[1].Call(ctx, r); err == nil && b.splitsByVary {
			guardVariants(response.Header, sending{b.origins[0], r}, sending{b.origins[1], r})
		}
	}
	if err == nil {
		cloudfront.TrimResponse(b.behavior, response.Header)
	}
	return response, err
}

func (b *behaviorBackend) failsOver(response *http.Response, err error) bool {
	if err != nil {
		return errors.Is(err, apierror.ErrOriginFailed) || errors.Is(err, apierror.ErrOriginTimeout)
	}
	return slices.Contains(b.behavior.FailoverStatuses, response.StatusCode)
}

func (b *behaviorBackend) Header(r *inbound.Request, name string) []string {
	return b.origins[0].Header(r, name)
}
