package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
)

// A server is a program to measure.
type server struct {
	name string
	peer bool // another cache, which the table's ratios are against
	// prepare writes its configuration and returns the command that runs it in
	// the foreground.
	prepare func(site) ([]string, error)
	version func(*settings) string
}

// A site is where one server runs one workload. Templates see it as their data.
type site struct {
	Dir            string
	Listen, Origin string // each HOST:PORT
	Sendfile       bool   // for nginx
	binary         string
	// store is the URL of a Redis that runs for the whole benchmark.
	store    string
	workload workload
}

// reference is the server that its variants are compared with.
const reference = "stagecache"

var servers = []server{
	{
		name: reference, prepare: prepareStagecache,
		version: func(s *settings) string { return "stagecache built with " + goVersionOf(s.binary) },
	},
	{name: "no-metrics", prepare: withFlags("--no-metrics")},
	{name: "access-log", prepare: withFlags("--access-log", os.DevNull)},
	{name: "licensed", prepare: prepareLicensedRoute},
	{name: "shared", prepare: prepareSharedStore, version: func(*settings) string { return "Redis " + versionOf("redis-server", "--version") }},
	{name: "lambda", prepare: prepareLambdaRoute, version: func(*settings) string { return "Node " + versionOf("node", "--version") }},
	{name: "no-fast-lane", prepare: withFlags("--no-fast-lane")},
	{name: "no-io-uring", prepare: withFlags("--no-io-uring")},
	{name: "10000-routes", prepare: prepareManyRoutes},
	{name: "nginx", peer: true, prepare: prepareNginx, version: func(*settings) string { return "nginx " + versionOf("nginx", "-v") }},
	{name: "varnish", peer: true, prepare: prepareVarnish, version: func(*settings) string { return "Varnish " + versionOf("varnishd", "-V") }},
	{name: "nginx-sendfile", prepare: prepareNginxWithSendfile},
	{name: "net/http", prepare: prepareFloor("serve-handler")},
	{name: "socket-loop", prepare: prepareFloor("serve-sockets")},
}

func (s server) runs(w workload) bool {
	return s.name == reference || s.peer || slices.Contains(w.variants, s.name)
}

func (s server) String() string { return s.name }

func prepareStagecache(s site) ([]string, error) {
	text := s.workload.definition
	if !strings.HasPrefix(strings.TrimSpace(text), "cache:") {
		text = "cache: {size: {{.CacheMB}}MB}\n" + text
	}
	definition, err := s.write("stagecache.yml", text)
	// Metrics are kept only where there is an admin listener to read them from.
	return []string{s.binary, "serve", definition, "--listen", s.Listen, "--admin", "127.0.0.1:0", "--access-log", "off"}, err
}

func withFlags(flags ...string) func(site) ([]string, error) {
	return func(s site) ([]string, error) {
		command, err := prepareStagecache(s)
		return append(command, flags...), err
	}
}

func prepareManyRoutes(s site) ([]string, error) {
	// Beside the route for a single URL, the others only fill the router.
	s.workload.definition = tenThousandRoutes + strings.TrimPrefix(cachedItems, "\nroutes:")
	return prepareStagecache(s)
}

// prepareLicensedRoute puts a licence check before the workload's last route. The
// value of lang serves as the key, so that all servers get the same request.
func prepareLicensedRoute(s site) ([]string, error) {
	if _, err := s.write("keys.txt", "en\n"); err != nil {
		return nil, err
	}
	s.workload.definition = strings.Replace(s.workload.definition, "query.lang", "query.page", 1) + "    license: {from: query.lang, keysFile: keys.txt}\n"
	return prepareStagecache(s)
}

// The function asks the origin, so that a call to it is counted like any other.
const (
	fetchingHandler = `exports.handler = async () => ({ body: await (await fetch('http://{{.Origin}}/')).text() });`
	lambdaRoute     = `
functions:
  items: {handler: items.handler}
routes:
  - match: GET /items/{id}
    function: items
    cache: {ttl: 1h, key: [path.id, query.lang]}
`
)

// prepareLambdaRoute puts a Lambda proxy integration where the plain route was.
func prepareLambdaRoute(s site) ([]string, error) {
	if _, err := s.write("items.js", fetchingHandler); err != nil {
		return nil, err
	}
	s.workload.definition = lambdaRoute
	return prepareStagecache(s)
}

// write fills in a template, saves it in the site's folder and returns its path.
func (s site) write(name, text string) (string, error) {
	var filled strings.Builder
	if err := template.Must(template.New(name).Parse(text)).Execute(&filled, s); err != nil {
		return "", err
	}
	path := filepath.Join(s.Dir, name)
	return path, os.WriteFile(path, []byte(filled.String()), 0o644)
}
