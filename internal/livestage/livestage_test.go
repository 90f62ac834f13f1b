package livestage_test

import (
	"context"
	"strings"
	"testing"

	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/livestage"
	"stagecache/internal/model"
	"stagecache/internal/stageapi"
)

const routes = `
routes:
  - {match: GET /long, origin: ORIGIN, cache: {ttl: 2h}}
  - {match: 'ANY /any/{id}', origin: ORIGIN, cache: {ttl: 60s}}
  - {match: GET /short, origin: ORIGIN, cache: {ttl: 10s}}
  - {match: GET /unset, origin: ORIGIN}
`

func start(t *testing.T) *gatewaytest.Gateway {
	return gatewaytest.Start(t, gatewaytest.NewOrigin(t, gatewaytest.Numbered()), gatewaytest.Config{Definition: routes})
}

// update takes operations as "PATH=VALUE", or as "PATH" to remove.
func update(t *testing.T, g *gatewaytest.Gateway, texts ...string) error {
	var operations []stageapi.PatchOperation
	for _, text := range texts {
		operation := stageapi.PatchOperation{Op: stageapi.Remove}
		var replaces bool
		if operation.Path, operation.Value, replaces = strings.Cut(text, "="); replaces {
			operation.Op = stageapi.Replace
		}
		operations = append(operations, operation)
	}
	_, err := g.Stage.Update(t.Context(), operations)
	return err
}

// lifetimes returns what is left of each route's entry after a second request.
func lifetimes(g *gatewaytest.Gateway) string {
	var all []string
	for _, request := range []string{"GET /long", "GET /any/1", "POST /any/1", "GET /short", "GET /unset"} {
		method, path, _ := strings.Cut(request, " ")
		g.Send(method, path, "")
		_, ttl, cached := strings.Cut(g.Send(method, path, "").Header.Get("Cache-Status"), "ttl=")
		if !cached {
			ttl = "-"
		}
		all = append(all, ttl)
	}
	return strings.Join(all, " ")
}

func TestAnUpdateTakesEffectAtOnce(t *testing.T) {
	for operations, want := range map[string]string{
		"/description=nothing":                                  "7200 60 - 10 -",
		"/cacheClusterEnabled=false":                            "- - - - -",
		"/cacheClusterEnabled=false /cacheClusterEnabled=True":  "7200 60 - 10 -",
		"/~1short/GET/caching/ttlInSeconds=30":                  "7200 60 - 30 -",
		"/short/GET/caching/enabled=false":                      "7200 60 - - -",
		"/~1long/GET/caching/dataEncrypted=true":                "7200 60 - 10 -",
		"/~1any~1{id}/GET/caching/ttlInSeconds=0":               "7200 - - 10 -",
		"/~1any~1{id}/POST/caching/enabled=true":                "7200 60 300 10 -",
		"/*/*/caching/enabled=true /*/*/caching/ttlInSeconds=5": "7200 60 - 10 5",
		"/*/*/caching/enabled=true /~1short/GET":                "7200 60 - 300 300",
	} {
		g := start(t)
		if err := update(t, g, strings.Fields(operations)...); err != nil || lifetimes(g) != want {
			t.Errorf("%s gave %s (%v), want %s", operations, lifetimes(g), err, want)
		}
	}
}

func TestAnUpdateCanThrottleAndOpenInvalidation(t *testing.T) {
	g := start(t)
	g.Get("/long")
	if err := update(t, g, "/~1unset/GET/throttling/burstLimit=1", "/~1short/GET/caching/requireAuthorizationForCacheControl=false"); err != nil {
		t.Fatal(err)
	}
	g.Get("/unset").WantStatus(200)
	g.Get("/unset").WantStatus(429)
	g.Get("/short", "Cache-Control: max-age=0").WantCache("fwd=request; stored")
	g.Get("/long").Want(200, "answer 1")
}

func TestAnInvalidUpdateChangesNothing(t *testing.T) {
	g := start(t)
	for operation, want := range map[string]string{
		"/~1short/GET/caching/ttlInSeconds=3601": "Invalid value for /~1short/GET/caching/ttlInSeconds: must be a whole number from 0 to 3600",
		"/~1short/ANY/caching/enabled=true":      "Invalid method setting path: /~1short/ANY/caching/enabled. Must be one of: [",
		"/cacheClusterSize=1":                    "Invalid value for /cacheClusterSize: must be one of: [0.5, ",
		"/*/*":                                   "Cannot remove method setting */* because there is no method setting for this method ",
		"/variables/a=b":                         "Stage variables are fixed",
	} {
		if err := update(t, g, "/cacheClusterEnabled=false", operation); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s gave %v", operation, err)
		}
	}
	if got := lifetimes(g); got != "7200 60 - 10 -" {
		t.Errorf("the lifetimes are now %s", got)
	}
}

func TestAnUpdateOutlivesAReloadUnlessTheDefinitionChangesThatSetting(t *testing.T) {
	g := start(t)
	if err := update(t, g, "/~1long/GET/caching/enabled=false", "/~1short/GET/caching/ttlInSeconds=30", "/~1any~1{id}/GET/caching/ttlInSeconds=5"); err != nil {
		t.Fatal(err)
	}
	g.Redefine(strings.NewReplacer("2h", "1h", "10s", "20s").Replace(routes))
	if got := lifetimes(g); got != "- 5 - 20 -" {
		t.Errorf("the lifetimes are %s", got)
	}
}

func TestAnUpdatedTTLIsFromNoLine(t *testing.T) {
	g := start(t)
	if err := update(t, g, "/~1short/GET/caching/ttlInSeconds=30", "/~1long/GET/caching/dataEncrypted=true"); err != nil {
		t.Fatal(err)
	}
	for _, route := range g.API().Routes {
		if hasLine := route.Cache.TTLAt.Line > 0; route.Cache.Enabled() && hasLine == (route.Path == "/short") {
			t.Errorf("the TTL of %s is said to be from %q", route.Name(), route.Cache.TTLAt)
		}
	}
}

func TestSettingsThatFitNoRouteAreStrays(t *testing.T) {
	g := start(t)
	err := update(t, g, "/*/*/caching/enabled=true", "/short/GET/caching/enabled=false", "/~1any~1{id}/POST/caching/enabled=true",
		"/~1any/GET/caching/enabled=false", "/~1long/PUT/caching/enabled=false")
	if got := strings.Join(g.Stage.Strays(), " "); err != nil || got != "~1any/GET ~1long/PUT" {
		t.Errorf("got %q (%v)", got, err)
	}
}

// lateAdopter is a server whose reload cannot finish until its stage has answered.
type lateAdopter struct {
	livestage.Server
	stage    *livestage.Stage
	finished bool
}

func (s *lateAdopter) Reload(context.Context, *model.API) (func() error, error) {
	return func() error {
		_, shown := s.stage.Current()
		s.finished = shown != nil
		return nil
	}, nil
}

// This would hang if the stage were still locked, as would a node that must adopt an update meanwhile.
func TestAReloadWaitsForOtherNodesWithTheStageUnlocked(t *testing.T) {
	server := &lateAdopter{}
	server.stage = livestage.New(server, &model.API{})
	if err := server.stage.Reload(t.Context(), &model.API{}); err != nil || !server.finished {
		t.Errorf("finished: %v, with error %v", server.finished, err)
	}
}
