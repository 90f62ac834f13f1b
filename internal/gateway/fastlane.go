package gateway

import (
	"errors"
	"net/http"
	"sync"

	"stagecache/internal/cache"
	"stagecache/internal/coding"
	"stagecache/internal/gateway/lane"
	"stagecache/internal/httpfield"
	"stagecache/internal/integration"
)

// errDeclined ends a request on the fast lane that turns out to be no plain
// hit, before anything has come of it. net/http then starts it afresh.
var errDeclined = errors.New("not for the fast lane")

// Nothing outlives a hit, so what the lane works with can be used again.
var (
	laneExchanges = sync.Pool{New: func() any { return new(exchange) }}
	laneUnpackers = sync.Pool{New: func() any { return new(httpfield.Unpacker) }}
)

// Answer implements lane.Answerer, by the same phases as ServeHTTP.
func (g *Gateway) Answer(r *http.Request, reply *lane.Reply) bool {
	if g.draining.Load() || g.options.EdgeLog {
		return false
	}
	x := laneExchanges.Get().(*exchange)
	x.begin(g, r)
	if x.lane = reply; x.serve(r) != nil {
		laneExchanges.Put(x)
		return false
	}
	return true
}

// Sent implements lane.Receipt.
func (x *exchange) Sent(bodyBytes int, err error) {
	if x.record.Bytes = int64(bodyBytes); err != nil {
		x.abandon(err)
	}
	x.finish()
	laneExchanges.Put(x)
}

// sendOnLane gives the lane a hit, unless it has to be changed or framed first.
func (x *exchange) sendOnLane(entry *cache.Entry) error {
	unpacker := laneUnpackers.Get().(*httpfield.Unpacker)
	defer laneUnpackers.Put(unpacker)
	message := integration.Message{Status: entry.Status, Header: unpacker.Unpack(entry.Header)}
	if entry.Status != http.StatusOK || message.Header["Content-Length"] == nil || x.asksForRange() || x.clientHas(message) || x.isMapped(message.Header) {
		return errDeclined
	}
	if chosen := x.chooseCoding(message); chosen != coding.Identity {
		if entry = entry.Form(int(chosen)); entry == nil {
			return errDeclined
		}
	}
	x.record.Status = entry.Status
	// A refusal costs the caller nothing, so net/http can ask again and report it.
	if check := x.route.check; check != nil && check.Charge(&x.request) != nil {
		return errDeclined
	}
	head := append(append(x.lane.Head, "HTTP/1.1 200 OK\r\n"...), entry.Header.Lines()...)
	for _, field := range x.ownFields() {
		head = append(append(append(append(head, field.name...), ": "...), field.value...), "\r\n"...)
	}
	if message.Header["Date"] == nil {
		head = append(x.request.Time.UTC().AppendFormat(append(head, "Date: "...), http.TimeFormat), "\r\n"...)
	}
	body := entry.Body
	if x.request.Method == http.MethodHead {
		body = nil
	}
	*x.lane = lane.Reply{Head: append(head, "\r\n"...), Body: body, Receipt: x}
	return nil
}
