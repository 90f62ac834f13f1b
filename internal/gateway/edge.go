package gateway

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"stagecache/internal/apierror"
	"stagecache/internal/cloudfront"
	"stagecache/internal/edge"
	"stagecache/internal/integration"
	"stagecache/internal/model"
	"stagecache/internal/observe"
	"stagecache/internal/router"
)

// errAnswered ends the phases of a request that has been answered early.
var errAnswered = errors.New("answered")

func (t *table) behaviorFor(path string) *route {
	for _, behavior := range t.behaviors {
		// The root object must not be had without the checks of its own behaviour.
		if cloudfront.Match(behavior.Path, path) || path == "/" && cloudfront.Match(behavior.Path, t.api.Distribution.DefaultRootObject) {
			return behavior
		}
	}
	return nil
}

// dodgesBehavior reports whether a path that matched one behaviour, such as
// /admin%2Fusers on *, could reach a protected one's resource at the origin.
func (t *table) dodgesBehavior(matched *route, path string) bool {
	if t.api.Parity || !strings.ContainsAny(path, `%\;`) {
		return false
	}
	return slices.ContainsFunc(append(router.OtherReadings(path), path), func(reading string) bool {
		other := t.behaviorFor(cloudfront.AsOriginsMayRead(reading))
		return other != nil && other != matched && other.protected()
	})
}

// admitAtEdge applies a cache behaviour's rules on viewers.
func (x *exchange) admitAtEdge() error {
	r, behavior := &x.request, x.route.Behavior
	if x.caller == errorPageFetch {
		return nil
	}
	switch insecure := r.Scheme != "https" && !x.isLocal(); {
	case !slices.Contains(behavior.Methods, r.Method):
		return apierror.ErrEdgeRefused.Saying("The distribution does not allow this method here")
	case r.Method == http.MethodGet && x.body != nil:
		return apierror.ErrEdgeRefused.Saying("A GET request must not have a body")
	case insecure && behavior.Protocol == model.HTTPSOnly:
		return apierror.ErrEdgeRefused.Saying("The distribution requires HTTPS")
	case insecure && behavior.Protocol == model.RedirectToHTTPS:
		return x.redirectToHTTPS()
	}
	if x.upgrade == "" {
		// It marks a handshake, whose headers reach the origin without being in the key.
		delete(r.Header, "Sec-Websocket-Key")
	}
	if root := x.table.api.Distribution.DefaultRootObject; r.Path == "/" && root != "" {
		r.Path += root
	}
	return nil
}

// isLocal reports whether a request is a trial from this machine, where there is
// usually no certificate to redirect to. Parity makes no such exception.
func (x *exchange) isLocal() bool {
	ip := x.request.ClientIP
	return !x.table.api.Parity && (strings.HasPrefix(ip, "127.") || ip == "::1")
}

func (x *exchange) redirectToHTTPS() error {
	status := http.StatusMovedPermanently
	if x.request.Method != http.MethodGet && x.request.Method != http.MethodHead {
		status = http.StatusTemporaryRedirect
	}
	location := strings.TrimSuffix("https://"+x.request.Host+x.record.Path+"?"+x.record.RawQuery, "?")
	x.edgeKind, x.record.Outcome, x.record.Reason = "Redirect", observe.Rejected, "redirect-to-https"
	x.writeHead(status, http.Header{"Location": {location}, "Content-Length": {"0"}})
	return errAnswered
}

// runViewerRequest lets a function edit the request, or answer it.
func (x *exchange) runViewerRequest() error {
	trigger, r := x.route.viewerRequest, &x.request
	if trigger == nil || x.caller == errorPageFetch {
		return nil
	}
	if trigger.ReadsBody() {
		if err := r.Buffer(); err != nil {
			return err
		}
	}
	edited, generated, err := trigger.OnRequest(x.ctx, integration.EdgeCall(r, r.Host))
	if err != nil {
		x.blameFunction(x.route.Triggers.ViewerRequest, err)
		return err
	}
	if generated == nil {
		if err = integration.ApplyEdit(r, edited); err == nil && x.route.Behavior == nil {
			x.rematchPath()
		}
		return err
	}
	x.edgeKind, x.record.Outcome = functionKind(x.route.Triggers.ViewerRequest)+"GeneratedResponse", observe.Generated
	if x.route.key != nil {
		x.status = cacheStatus{forward: forwardBypass, detail: "generated"}
	}
	x.send(reply{Message: integration.Generated(*generated)})
	return errAnswered
}

func functionKind(function *model.EdgeFunction) string {
	if function != nil && function.Code != "" {
		return "Function"
	}
	return "Lambda"
}

// blameFunction gives X-Cache the kind for a function's failure, if err is one.
func (x *exchange) blameFunction(function *model.EdgeFunction, err error) {
	if errors.Is(err, edge.ErrInvalidOutput) {
		x.edgeKind = functionKind(function) + "ValidationError"
	} else if errors.Is(err, edge.ErrExecution) {
		x.edgeKind = functionKind(function) + "ExecutionError"
	}
}

// editAtEdge puts in a custom error page or, for a success, runs viewer-response.
func (x *exchange) editAtEdge(r *reply) error {
	if r.Status >= http.StatusBadRequest {
		x.useErrorPage(r)
		return nil
	}
	trigger := x.route.viewerResponse
	if trigger == nil || x.caller == errorPageFetch {
		return nil
	}
	edited, err := trigger.OnResponse(x.ctx, integration.EdgeCall(&x.request, x.viewerHost), edge.Response{Status: r.Status, Header: r.Header})
	switch {
	case err != nil:
		x.blameFunction(x.route.Triggers.ViewerResponse, err)
		return err
	case edited.HasBody:
		*r = reply{Message: integration.Generated(edited)}
		delete(r.Header, "Content-Encoding")
	default:
		r.Status, r.Header = edited.Status, edited.Header
	}
	return nil
}

// useErrorPage replaces an error, if the distribution has a page for it.
func (x *exchange) useErrorPage(r *reply) {
	if x.route == nil || x.route.Behavior == nil || x.caller == errorPageFetch {
		return
	}
	page, found := x.table.api.Distribution.ErrorPages[r.Status]
	if !found {
		return
	}
	fetched, err := x.fetchErrorPage(page.Path)
	if x.edgeKind = "Error"; err != nil {
		x.record.Err = err
		return
	}
	if fetched.Status == http.StatusOK {
		fetched.Status = page.Status
	}
	// These are about the page, and the client asked for something else.
	fetched.Header = maps.Clone(fetched.Header)
	for _, name := range []string{"Cache-Status", "Age", "Etag", "Last-Modified", "X-Amzn-Requestid"} {
		delete(fetched.Header, name)
	}
	delete(x.request.Header, "Range")
	*r = reply{Message: fetched}
}

// resultKind is the outcome as CloudFront's X-Cache names it.
func (x *exchange) resultKind(status int) string {
	switch {
	case x.edgeKind != "":
		return x.edgeKind
	case status >= http.StatusBadRequest:
		return "Error"
	}
	return map[string]string{"hit": "Hit", "refresh": "RefreshHit", "miss": "Miss"}[x.status.timingKind()]
}

func (x *exchange) appendEdgeFields(fields []field) []field {
	return append(fields,
		field{name: "X-Cache", value: x.resultKind(x.record.Status) + " from cloudfront"},
		field{name: "X-Amz-Cf-Pop", value: cloudfront.PoP},
		field{name: "Via", value: cloudfront.Via})
}
