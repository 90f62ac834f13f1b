package gateway

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"stagecache/internal/apierror"
	"stagecache/internal/cache"
	"stagecache/internal/cloudfront"
	"stagecache/internal/gateway/lane"
	"stagecache/internal/integration"
	"stagecache/internal/model"
	"stagecache/internal/observe"
)

const (
	requestIDHeader = "x-amzn-RequestId"
	// statusClientLeft is logged when there was nobody left to answer, as in nginx.
	statusClientLeft = 499
)

var copyBuffers = sync.Pool{New: func() any { return new([32 << 10]byte) }}

// writeHead sends a status with the given headers, which it does not change,
// and the gateway's own.
func (x *exchange) writeHead(status int, given http.Header) {
	header := x.writer.Header()
	maps.Copy(header, given)
	if given["Content-Type"] == nil {
		// Present but empty, so that net/http does not guess one.
		header["Content-Type"] = nil
	}
	if x.table.edgeInFront {
		delete(header, cache.CredentialsHeader)
		delete(header, cache.PassingHeader)
	}
	x.record.Status = status
	fields := x.ownFields()
	values := make([]string, len(fields))
	for i, field := range fields {
		values[i] = field.value
		if header[field.name] = values[i : i+1 : i+1]; field.joins && given[field.name] != nil {
			header[field.name] = slices.Concat(given[field.name], values[i:i+1])
		}
	}
	if x.caller == client && (x.gateway.draining.Load() || x.body != nil && x.body.blocksConnection()) {
		header["Connection"] = []string{"close"}
	}
	if x.record.Edge != nil {
		x.describeResponse(header)
	}
	if trace := x.record.Trace; trace != nil {
		trace.ResponseHeader = header.Clone()
	}
	x.allowTimeToWrite()
	x.writer.WriteHeader(status)
}

// field is a response header of the gateway's own.
type field struct {
	name, value string
	// joins puts the value after the backend's, and not in their place.
	joins bool
}

func (x *exchange) ownFields() []field {
	fields := append(x.fields[:0], field{name: requestIDHeader, value: x.request.ID})
	if x.speaksAsAWS() {
		fields = append(fields, field{name: "x-amz-apigw-id", value: x.request.ExtendedID()})
	}
	if !x.refused {
		fields = x.appendBackendFields(fields)
	}
	if x.route != nil && x.route.Behavior != nil {
		fields = x.appendEdgeFields(fields)
	}
	if x.caller == edgeFetch && x.route != nil {
		fields = x.appendFieldsForEdge(fields)
	}
	if x.record.Edge != nil || x.caller == client && (x.table.edgeInFront || x.route != nil && x.route.Behavior != nil) {
		fields = append(fields, field{name: "X-Amz-Cf-Id", value: cloudfront.ID(x.request.ID)})
	}
	if x.status.forward != "" {
		fields = x.appendCacheFields(fields)
	}
	return fields
}

func (x *exchange) appendBackendFields(fields []field) []field {
	switch x.route.Integration.Type {
	case model.LambdaProxy, model.Lambda, model.HTTP, model.DynamoDB:
		fields = append(fields, field{name: "X-Amzn-Trace-Id", value: x.request.TraceID(), joins: true})
	default:
	}
	if x.addsVary {
		fields = append(fields, field{name: "Vary", value: "Accept-Encoding", joins: true})
	}
	return fields
}

func (x *exchange) allowTimeToWrite() {
	_ = http.NewResponseController(x.writer).SetWriteDeadline(time.Now().Add(x.table.api.Limits.ClientTimeout))
}

// write sends part of the body, and reports whether the client took it.
func (x *exchange) write(data []byte) bool {
	if sample := x.responseSample(); sample != nil {
		_, _ = sample.Write(data)
	}
	for len(data) > 0 {
		n, err := x.writer.Write(data[:min(len(data), lane.WritePiece)])
		x.record.Bytes += int64(n)
		if err != nil {
			x.abandon(err)
			return false
		}
		if data = data[n:]; len(data) > 0 {
			x.allowTimeToWrite()
		}
	}
	return true
}

// stream sends a body as it arrives. If the body breaks off, so does the
// connection: the client must not take a part for the whole.
func (x *exchange) stream(body io.Reader) {
	buffer := copyBuffers.Get().(*[32 << 10]byte)
	defer copyBuffers.Put(buffer)
	control := http.NewResponseController(x.writer)
	// The first piece of a body with no length may be long in coming.
	flush := x.writer.Header()["Content-Length"] == nil && body != http.NoBody
	for {
		if flush {
			if err := control.Flush(); err != nil {
				x.abandon(err)
				return
			}
		}
		// An HTTP/2 deadline fires even while nothing is being written.
		_ = control.SetWriteDeadline(time.Time{})
		n, err := body.Read(buffer[:])
		x.allowTimeToWrite()
		if !x.write(buffer[:n]) || errors.Is(err, io.EOF) {
			return
		}
		if err != nil {
			x.breakOff(err)
		}
		flush = true
	}
}

func (x *exchange) abandon(err error) {
	x.record.Outcome, x.record.Err = observe.Abandoned, err
}

func (x *exchange) breakOff(err error) {
	if x.ctx.Err() != nil {
		x.abandon(nil)
	} else {
		x.record.Outcome, x.record.Reason, x.record.Err = observe.Failed, "incomplete", err
		_ = http.NewResponseController(x.writer).Flush()
	}
	panic(http.ErrAbortHandler)
}

// fail answers with an error of the gateway's own.
func (x *exchange) fail(err error) {
	failure, known := errors.AsType[*apierror.Error](err)
	switch {
	case x.body != nil && x.body.fault() != nil:
		// Whatever else went wrong followed from this.
		failure = x.body.fault()
	case known:
	case x.ctx.Err() != nil:
		x.record.Status = statusClientLeft
		x.breakOff(err)
	default:
		x.gateway.options.Logger.Error("a request failed unexpectedly", "requestId", x.request.ID, "error", err)
		failure = apierror.ErrConfiguration.Because(err)
	}
	x.record.Outcome, x.record.Reason, x.record.Err = observe.Rejected, failure.Reason, failure.Cause
	if failure.Status >= http.StatusInternalServerError {
		x.record.Outcome = observe.Failed
	}
	if x.route != nil && x.route.key != nil && x.status.forward == "" {
		x.status.forward = forwardBypass
	}
	x.status.detail, x.status.entry, x.status.hit, x.status.collapsed = failure.Reason, nil, false, false
	x.refused, x.record.Refusal = true, failure
	if x.route == nil && x.tracesData() {
		x.beginTrace()
	}
	status, header, body := failure.Response(&x.request)
	r := reply{Message: integration.Message{Status: status, Header: header, Body: body}}
	if x.route != nil && x.route.Behavior != nil {
		x.showAtEdge(&r, failure)
	}
	x.writeHead(r.Status, r.Header)
	x.write(r.Body)
}

// showAtEdge gives an error of the gateway's own the form of CloudFront's.
func (x *exchange) showAtEdge(r *reply, failure *apierror.Error) {
	if x.edgeKind == "" {
		x.blameFunction(nil, failure)
	}
	r.Status, r.Body = failure.Status, cloudfront.ErrorPage(failure.Status, failure.Message, cloudfront.ID(x.request.ID))
	r.Header = http.Header{"Content-Type": {"text/html; charset=utf-8"}, "Content-Length": {strconv.Itoa(len(r.Body))}}
	// This viewer has not been through the function, which may guard the page too.
	if errors.Is(failure, apierror.ErrEdgeRefused) && x.route.viewerRequest != nil && !x.table.api.Parity {
		return
	}
	x.useErrorPage(r)
}

// originFault names the origin as the cause of a body that could not be read.
func originFault(err error) error {
	if _, known := errors.AsType[*apierror.Error](err); known || errors.Is(err, context.Canceled) {
		return err
	}
	return apierror.ErrOriginFailed.Because(err)
}
