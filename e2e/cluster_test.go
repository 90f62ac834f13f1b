package e2e

import (
	"bufio"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"stagecache/internal/testenv/redistest"
)

const (
	clusterToken = "a-token-for-the-cluster"
	// patientStore keeps a busy machine from opening the breaker.
	patientStore = "?request_timeout=10s"
)

// A cluster starts gateways with one definition, each in a folder of its own.
type cluster struct {
	t          *testing.T
	definition files
	store      string
	env        []string
}

func (c *cluster) workspace() *workspace {
	return newWorkspace(c.t, c.definition, append([]string{"STAGECACHE_ADMIN_TOKEN=" + clusterToken}, c.env...)...)
}

// launch starts a node that need not live to stop cleanly.
func (c *cluster) launch() *gateway {
	c.t.Helper()
	g := &gateway{process: c.workspace().start(binary, onFreePorts("serve", "--store", c.store, "--access-log", "off")...)}
	g.admin = g.stderr.await(`admin on http://(127\.0\.0\.1:\d+)`)[1]
	g.address = g.stderr.await(`listening on http://(127\.0\.0\.1:\d+)`)[1]
	c.t.Cleanup(func() {
		equal(c.t, "a node found a data race", strings.Contains(g.stderr.String(), "DATA RACE"), false)
	})
	return g
}

// join starts nodes, and waits until they use the store.
func (c *cluster) join(count int) (nodes []*gateway) {
	c.t.Helper()
	for range count {
		nodes = append(nodes, c.launch())
	}
	awaitReadiness(c.t, "ready", nodes...)
	return nodes
}

func (g *gateway) manageCluster(method, path, body string) (response, error) {
	return request{Method: method, Path: path, Body: &body, Headers: map[string]string{"Authorization": "Bearer " + clusterToken}}.sendTo(g.admin)
}

func pollUntil(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func awaitReadiness(t *testing.T, word string, nodes ...*gateway) {
	t.Helper()
	for _, g := range nodes {
		pollUntil(t, "/readyz to say "+word, func() bool {
			reply, _ := request{Method: http.MethodGet, Path: "/readyz"}.sendTo(g.admin)
			return reply.status == http.StatusOK && strings.TrimSpace(reply.body) == word
		})
	}
}

func TestThreeThousandRequestsOnThreeNodesMakeOneOriginCall(t *testing.T) {
	const count = 3000
	o, answer := newOrigin(t), make(chan struct{})
	o.answerWith(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-answer:
			echoURL(w, r)
		case <-r.Context().Done():
		}
	})
	nodes := (&cluster{t: t, definition: o.cacheEverything(), store: redistest.Start(t).URL + patientStore}).join(3)
	conns := make([]net.Conn, count)
	for i := range conns {
		conn, err := net.Dial("tcp", nodes[i%3].address)
		must(t, err)
		defer conn.Close()
		conns[i] = conn
	}
	for _, conn := range conns {
		must(t, conn.SetDeadline(time.Now().Add(patience)))
		_, err := io.WriteString(conn, request{Method: http.MethodGet, Path: "/popular"}.wireForm("gateway.test"))
		must(t, err)
	}
	// Once a node has refused a later request, it has taken up the earlier ones.
	for _, g := range nodes {
		equal(t, "the status of a PUT", g.send(request{Method: http.MethodPut, Path: "/"}).status, http.StatusForbidden)
	}
	close(answer)
	for _, conn := range conns {
		reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
		must(t, err)
		body, err := io.ReadAll(reply.Body)
		must(t, errors.Join(err, reply.Body.Close()))
		equal(t, "the body", string(body), "/popular")
	}
	equal(t, "origin calls", len(o.takeCalls()), 1)
}

func TestAnotherNodeTakesOverTheFetchOfOneThatIsKilled(t *testing.T) {
	t.Parallel()
	o, asked := newOrigin(t), make(chan struct{})
	o.answerWith(func(_ http.ResponseWriter, r *http.Request) {
		o.answerWith(echoURL)
		close(asked)
		<-r.Context().Done()
	})
	nodes := (&cluster{t: t, definition: o.cacheEverything(), store: redistest.Start(t).URL + patientStore}).join(3)
	bodies := make(chan string, len(nodes))
	ask := func(g *gateway) {
		reply, _ := request{Method: http.MethodGet, Path: "/a"}.sendTo(g.address)
		bodies <- reply.body
	}
	go ask(nodes[0])
	receive(t, "the first fetch", asked)
	go ask(nodes[1])
	go ask(nodes[2])
	nodes[0].signal(syscall.SIGKILL)
	killed := time.Now()
	equal(t, "the answers", receive(t, "one", bodies)+receive(t, "two", bodies)+receive(t, "three", bodies), "/a/a")
	equal(t, "origin calls", len(o.takeCalls()), 2)
	equal(t, "the lease ended the wait, and not the route's timeout", time.Since(killed) < 15*time.Second, true)

	warning := newWorkspace(t, nil, "STAGECACHE_ADMIN_TOKEN="+clusterToken).start(binary, "purge", "--all", "--admin", nodes[1].admin)
	equal(t, "the purge's exit code", warning.exitCode(), 0)
	warning.stderr.await("did not confirm.*" + regexp.QuoteMeta(nodes[0].address))
}

func TestAnEncryptedRouteNeedsAKeyToUseAStoreOverTLS(t *testing.T) {
	t.Parallel()
	o, store := newOrigin(t), redistest.StartTLS(t)
	c := &cluster{t: t, store: store.URL + patientStore, definition: files{
		"stagecache.yml": "routes:\n" + strings.Replace(o.cachedRoute("GET /a"), "ttl:", "encrypted: true, ttl:", 1),
	}}
	refusal := c.workspace().fail(onFreePorts("serve", "--store", c.store)...)
	equal(t, "the refusal names the route and the fix", strings.Contains(refusal, "GET /a") && strings.Contains(refusal, "STAGECACHE_ENCRYPTION_KEY"), true)

	c.env = []string{"STAGECACHE_ENCRYPTION_KEY=" + base64.StdEncoding.EncodeToString(make([]byte, 32))}
	distrustful := c.launch()
	awaitReadiness(t, "degraded", distrustful)
	pollUntil(t, "the log to blame the certificate", func() bool { return strings.Contains(distrustful.stderr.String(), "certificate") })

	c.env = append(c.env, "SSL_CERT_FILE="+store.CAFile)
	nodes := c.join(2)
	nodes[0].expectMisses("/a")
	nodes[1].expectHits("/a")
}

func TestAnOutageIsToldOnceAndWithoutThePassword(t *testing.T) {
	t.Parallel()
	o, store := newOrigin(t), redistest.Start(t, "--requirepass", "hunter2")
	c := &cluster{t: t, definition: o.cacheEverything(), store: "redis://:hunter2@" + store.Address + patientStore}
	g := c.join(1)[0]
	c.store = "redis://:hunter3@" + store.Address
	refused := c.launch()
	awaitReadiness(t, "degraded", refused)

	store.Kill()
	for i := range 50 {
		g.expectMisses(fmt.Sprint("/", i))
	}
	awaitReadiness(t, "degraded", g)
	purge, err := g.manageCluster(http.MethodPost, "/purge", `{"all":true}`)
	must(t, err)
	equal(t, "the purge was only local", purge.status == http.StatusServiceUnavailable && strings.Contains(purge.body, `"localOnly":true`), true)
	store.Restart()
	g.stderr.await("the shared store is back")
	awaitReadiness(t, "ready", g)
	g.stop()
	equal(t, "lines about the store", strings.Count(g.stderr.String(), "shared store"), 2)
	equal(t, "lines about the wrong password", strings.Count(refused.stderr.String(), "WRONGPASS"), 1)

	told := g.stderr.String() + g.stdout.String() + refused.stderr.String() + purge.body
	for _, url := range []string{"http://:hunter2@" + store.Address, "redis://:hunter2 @" + store.Address} {
		told += c.workspace().fail(onFreePorts("serve", "--store", url)...)
	}
	equal(t, "a password was told", strings.Contains(told, "hunter"), false)
}

func TestAStageUpdateReachesEveryNode(t *testing.T) {
	t.Parallel()
	o := newOrigin(t)
	c := &cluster{t: t, definition: files{"stagecache.yml": "routes:\n" + o.cachedRoute("GET /a")}, store: redistest.Start(t).URL + patientStore}
	nodes := c.join(2)
	nodes[1].expectMisses("/a")
	reply, err := nodes[0].manageCluster(http.MethodPatch, "/restapis/stagecache/stages/dev",
		`{"patchOperations": [{"op": "replace", "path": "/~1a/GET/caching/ttlInSeconds", "value": "900"}]}`)
	must(t, err)
	equal(t, "the update's status", reply.status, http.StatusOK)
	nodes[1].expectMisses("/a")
	for _, g := range append(nodes, c.join(1)...) {
		status := g.get("/a").header.Get("Cache-Status")
		equal(t, status+" is a hit under the new TTL", regexp.MustCompile(`hit; ttl=(900|8\d\d)$`).MatchString(status), true)
	}
}

// sumOfUse adds up the quotas' counts, and what is gone from buckets of the given size.
const sumOfUse = `local sum = 0
for _, key in ipairs(redis.call('KEYS', '*limit:*')) do
  local held = redis.call('HMGET', key, 'added', 'tokens')
  sum = sum + (held[1] or math.ceil(ARGV[1] - held[2]))
end
return sum`

func TestQuotasAndThrottlesHoldAcrossNodes(t *testing.T) {
	t.Parallel()
	const allowed, count = 30, 3
	definition := strings.NewReplacer("ORIGIN", "origin: 'http://"+newOrigin(t).address+"', cache: {ttl: 1h}", "ALLOWED", fmt.Sprint(allowed)).Replace(`
apiKeys: {partner: {value: a-key-of-twenty-characters}}
usagePlans: [{name: basic, keys: [partner], quota: {limit: ALLOWED, period: month}}]
routes:
  - {match: GET /plan, ORIGIN, apiKey: true}
  - {match: GET /licence, ORIGIN, license: {from: header.X-Api-Key, keysFile: keys.txt, quota: {limit: ALLOWED, period: month}}}
  - {match: GET /throttle, ORIGIN, throttle: {rate: 0.001, burst: ALLOWED}}
`)
	store := redistest.Start(t)
	nodes := (&cluster{t: t, store: store.URL + patientStore, definition: files{
		"stagecache.yml": definition, "keys.txt": "a-key-of-twenty-characters\n",
	}}).join(count)
	admitted := map[string]int{}
	for i := range count * allowed * 2 / 3 {
		for _, path := range []string{"/plan", "/licence", "/throttle"} {
			reply := nodes[i%count].send(request{Method: http.MethodGet, Path: path, Headers: map[string]string{"X-Api-Key": "a-key-of-twenty-characters"}})
			if reply.status != http.StatusTooManyRequests {
				equal(t, path, reply.status, http.StatusOK)
				admitted[path]++
			}
		}
		// A node's next request comes after the lag within which it may admit too much.
		total := fmt.Sprint(admitted["/plan"] + admitted["/licence"] + admitted["/throttle"])
		pollUntil(t, "the store to count "+total, func() bool { return store.Do("EVAL", sumOfUse, "0", fmt.Sprint(allowed)) == total })
	}
	for _, path := range []string{"/plan", "/licence", "/throttle"} {
		if got := admitted[path]; got < allowed || got > allowed+3*count {
			t.Errorf("%s admitted %d, want about %d", path, got, allowed)
		}
	}
}
