package redis_test

import (
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/stageapi"
)

func (c *cluster) set(n *node, path, value string) {
	c.t.Helper()
	if _, err := n.Stage.Update(c.t.Context(), []stageapi.PatchOperation{{Op: stageapi.Replace, Path: path, Value: value}}); err != nil {
		c.t.Error(err)
	}
}

func TestCachingThatIsTurnedOnAgainStartsEmpty(t *testing.T) {
	for _, path := range []string{"/cacheClusterEnabled", "/~1{rest+}/GET/caching/enabled"} {
		t.Run(path, func(t *testing.T) {
			c := newCluster(t, gatewaytest.Numbered())
			a := c.join()
			a.Get("/a").Want(200, "answer 1")
			c.awaitEntries(1)
			c.set(a, path, "false")
			a.Get("/a").Want(200, "answer 2")
			c.set(a, path, "true")
			a.Get("/a").Want(200, "answer 3")
		})
	}
}

func TestAWriteWhileCachingIsOffIsNotUndone(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered("Cache-Control: max-age=600"))
	c.definition = everything("")
	a := c.join()
	a.Get("/a").Want(200, "answer 1")
	c.awaitEntries(1)
	a.Redefine("routes: [{match: 'ANY /{rest+}', origin: ORIGIN}]")
	a.Send("DELETE", "/a", "").Want(200, "answer 2")
	a.Redefine(c.definition)
	a.Get("/a").Want(200, "answer 3")
}

func TestUpdatesMadeAtOnceOnOneNodeAllHold(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	const count = 8
	c.definition = "routes:\n"
	for i := range count {
		c.definition += fmt.Sprintf("  - {match: GET /r%d, origin: ORIGIN, cache: {ttl: 60s}}\n", i)
	}
	a := c.join()
	for round := range 30 {
		ttl := 100 + round
		var all sync.WaitGroup
		for i := range count {
			all.Go(func() {
				c.set(a, fmt.Sprintf("/~1r%d/GET/caching/ttlInSeconds", i), fmt.Sprint(ttl))
			})
		}
		all.Wait()
		for _, route := range a.API().Routes {
			if route.Cache.TTL != time.Duration(ttl)*time.Second {
				t.Fatalf("round %d: %s has a TTL of %v, though its update to %d s succeeded", round, route.Name(), route.Cache.TTL, ttl)
			}
		}
	}
}

func TestFlushingAuthorizersReachesEveryNode(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	var revoked atomic.Bool
	lambda := gatewaytest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request, _ int) {
		effect := "Allow"
		if revoked.Load() {
			effect = "Deny"
		}
		fmt.Fprintf(w, `{"principalId":"ann","policyDocument":{"Statement":[{"Effect":%q,"Action":"execute-api:Invoke","Resource":"*"}]}}`, effect)
	})
	c.definition = "lambdaEndpoint: " + lambda.URL + "\nfunctions: {guard: {handler: guard.handler, runtime: nodejs22.x}}\n" +
		"routes: [{match: GET /a, origin: ORIGIN, authorizer: {function: guard}, cache: {ttl: 60s}}]"
	a, b := c.join(), c.join()
	a.Get("/a", "Authorization: ann").WantStatus(200)
	b.Get("/a", "Authorization: ann").WantStatus(200)
	revoked.Store(true)
	if err := a.FlushAuthorizers(t.Context()); err != nil {
		t.Fatal(err)
	}
	a.Get("/a", "Authorization: ann").WantStatus(403)
	b.Get("/a", "Authorization: ann").WantStatus(403)
}
