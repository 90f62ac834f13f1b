package redis_test

import (
	"io"
	"net/http"
	"testing"

	"stagecache/internal/gateway/gatewaytest"
)

const pagedTarget = "/a?q=1&page=2"

// rollout is two nodes that key a query differently. The second licence check of
// the two waits until the old node has been given the next one's routes.
type rollout struct {
	*cluster
	old, next *node
	verifier  *gatewaytest.Origin
	barrier   gatewaytest.Barrier
}

func newRollout(t *testing.T) *rollout {
	r := &rollout{cluster: newCluster(t, gatewaytest.Numbered()), barrier: make(gatewaytest.Barrier)}
	r.verifier = gatewaytest.NewOrigin(t, func(w http.ResponseWriter, request *http.Request, call int) {
		if call == 2 {
			r.barrier.Wait(request)
		}
		_, _ = io.WriteString(w, `{"valid":true}`)
	})
	joinKeyedBy := func(terms string) *node {
		r.definition = "routes: [{match: GET /a, origin: ORIGIN, license: {from: header.Key, verifyUrl: '" + r.verifier.URL + "'}, " +
			"cache: {ttl: 60s, key: [" + terms + "]}}]"
		return r.join()
	}
	r.old, r.next = joinKeyedBy("query.q, query.page"), joinKeyedBy("query.q")
	return r
}

// getAcrossReload makes a request that begins on the old routes, and reaches the cache after a reload.
func (r *rollout) getAcrossReload(headers ...string) *gatewaytest.Response {
	call := r.old.Begin("GET", pagedTarget, "", append([]string{"Key: late"}, headers...)...)
	r.verifier.AwaitCalls(2)
	r.old.Redefine(r.definition)
	r.barrier.Open()
	return call.Finish()
}

func TestAnInvalidationThatSpansAReloadReachesNodesOnTheNewRoutes(t *testing.T) {
	r := newRollout(t)
	r.next.Get(pagedTarget, "Key: a").Want(200, "answer 1")
	r.getAcrossReload(refresh...).Want(200, "answer 2")
	r.next.Get(pagedTarget, "Key: a").Want(200, "answer 3")
}

func TestARequestThatSpansAReloadReadsNothingPurged(t *testing.T) {
	r := newRollout(t)
	r.old.Get(pagedTarget, "Key: a").Want(200, "answer 1")
	r.awaitEntries(1)
	r.purge(r.next, byURL(pagedTarget))
	r.getAcrossReload().Want(200, "answer 2")
}
