package main

import "bytes"

// A workload is one kind of request, repeated.
type workload struct {
	name, title string
	target      string // the path and query that wrk asks for, unless there is a script
	script      string // Lua that chooses each request
	bodySize    int
	tag         string // what the origin puts in Cache-Tag, if anything
	definition  string // a template of stagecache.yml
	traffic     traffic
	// fill is how many requests each server gets before the first round, at least.
	fill int
	// variants are the servers to measure beside stagecache and its peers.
	variants []string
}

// traffic is what a workload's requests have to be, for a round to count.
type traffic int

const (
	allHits traffic = iota
	hitsAndMisses
	allMisses
	uncached
)

// cacheMB is the size of every server's cache.
const cacheMB = 128

const cachedItems = `
routes:
  - match: GET /items/{id}
    origin: http://{{.Origin}}
    cache:
      ttl: 1h
      key: [path.id, query.lang]
`

const uncachedItems = `
routes:
  - match: GET /items/{id}
    origin: http://{{.Origin}}
    cache: false
`

// Both sets of routes take the same 10,000 URLs, so both caches hold as much.
const (
	tenRoutes = `
routes:{{range $group := 10}}
  - {match: 'GET /items/g{{$group}}/{kind}/{id}', origin: 'http://{{$.Origin}}', cache: {ttl: 1h, key: [path.id, query.lang]}}{{end}}
`
	tenThousandRoutes = `
routes:{{range $group := 10}}{{range $kind := 1000}}
  - {match: 'GET /items/g{{$group}}/k{{$kind}}/{id}', origin: 'http://{{$.Origin}}', cache: {ttl: 1h, key: [path.id, query.lang]}}{{end}}{{end}}
`
)

// The scripts get the round's number as their argument.
const (
	everyRoute = `
local requests, at = {}, 0
function init()
  for i = 0, 9999 do requests[i] = wrk.format(nil, "/items/g" .. i % 10 .. "/k" .. math.floor(i / 10) .. "/42?lang=en") end
end
function request()
  at = (at + 7919) % 10000
  return requests[at]
end
`
	// A rank whose logarithm is uniform follows Zipf's law with exponent 1.
	zipfKeys = `
function init(args) math.randomseed(args[1]) end
function request()
  return "GET /items/" .. math.floor(1000001 ^ math.random()) .. "?lang=en HTTP/1.1\r\nHost: bench\r\n\r\n"
end
`
	newKeys = `
local round, count = "", 0
function init(args) round = args[1] end
function request()
  count = count + 1
  return "GET /items/" .. round .. "-" .. count .. "?lang=en HTTP/1.1\r\nHost: bench\r\n\r\n"
end
`
)

const oneItem = "/items/42?lang=en"

var workloads = []workload{
	{
		name: "hit-1k", title: "1 KB hits", target: oneItem, bodySize: 1 << 10, definition: cachedItems,
		variants: []string{"no-metrics", "access-log", "licensed", "shared", "lambda", "10000-routes", "no-io-uring", "no-fast-lane", "nginx-sendfile", "net/http", "socket-loop"},
	},
	{
		name: "hit-64k", title: "64 KB hits", target: oneItem, bodySize: 64 << 10, definition: cachedItems,
		variants: []string{"no-io-uring", "nginx-sendfile", "socket-loop"},
	},
	{
		name: "zipf", title: "A million keys, Zipf", target: oneItem, script: zipfKeys, bodySize: 1 << 10, definition: cachedItems,
		// Two requests a key, by when the hit ratios have nearly settled.
		traffic: hitsAndMisses, fill: 2_000_000,
	},
	{name: "miss", title: "Misses", target: oneItem, script: newKeys, bodySize: 1 << 10, definition: cachedItems, traffic: allMisses, fill: 100_000},
	{name: "uncached", title: "An uncached route", target: oneItem, bodySize: 1 << 10, definition: uncachedItems, traffic: uncached, variants: []string{"no-io-uring"}},
	{
		name: "routes", title: "Hits on 10,000 URLs of 10 routes", target: "/items/g0/k0/42?lang=en", script: everyRoute, bodySize: 1 << 10, definition: tenRoutes,
		fill: 30_000, variants: []string{"10000-routes"},
	},
}

func (w workload) String() string { return w.name }

func (w workload) body() []byte { return bytes.Repeat([]byte("x"), w.bodySize) }
