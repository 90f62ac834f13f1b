package gateway_test

import (
	"net/http"
	"os"
	"strconv"
	"testing"

	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
)

const (
	stored = "fwd=uri-miss; stored"
	hit    = "hit; ttl=60"
)

// invalidation has the headers of an authorized request for a new entry.
var invalidation = []string{"Cache-Control: max-age=0", "X-Stagecache-Token: " + gatewaytest.Token}

func TestMain(m *testing.M) { os.Exit(gatewaytest.RunBothWays(m)) }

// everything defines one route for all paths, with these cache settings.
func everything(cache string) string {
	return "routes:\n  - {match: 'ANY /{rest+}', origin: ORIGIN, cache: {ttl: 60s, " + cache + "}}\n"
}

func start(t *testing.T, definition string, handler gatewaytest.Handler) (*gatewaytest.Gateway, *gatewaytest.Origin) {
	t.Helper()
	return startWith(t, definition, load.Options{}, handler)
}

func startWith(t *testing.T, definition string, options load.Options, handler gatewaytest.Handler) (*gatewaytest.Gateway, *gatewaytest.Origin) {
	t.Helper()
	origin := gatewaytest.NewOrigin(t, handler)
	return gatewaytest.Start(t, origin, gatewaytest.Config{Definition: definition, Options: options}), origin
}

// holdFirst keeps the origin's first call at the barrier.
func holdFirst(barrier gatewaytest.Barrier, next gatewaytest.Handler) gatewaytest.Handler {
	return func(w http.ResponseWriter, r *http.Request, call int) {
		if call == 1 {
			barrier.Wait(r)
		}
		next(w, r, call)
	}
}

func withStatus(status int, next gatewaytest.Handler) gatewaytest.Handler {
	return func(w http.ResponseWriter, r *http.Request, call int) {
		w.WriteHeader(status)
		next(w, r, call)
	}
}

func beginMany(g *gatewaytest.Gateway, count int, headers ...string) []*gatewaytest.Call {
	calls := make([]*gatewaytest.Call, count)
	for i := range calls {
		calls[i] = g.Begin("GET", "/a", "", headers...)
	}
	return calls
}

func flush(w http.ResponseWriter, text string) {
	_, _ = w.Write([]byte(text))
	_ = http.NewResponseController(w).Flush()
}

// sized answers with as many bytes as the query's size asks for.
func sized(w http.ResponseWriter, r *http.Request, _ int) {
	size, _ := strconv.Atoi(r.URL.Query().Get("size"))
	w.Header().Set("Content-Length", strconv.Itoa(size))
	_, _ = w.Write(make([]byte, size))
}
