package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"stagecache/bench/internal/process"
	"stagecache/internal/admin"
	"stagecache/internal/testenv/loopback"
)

const adminToken = "token-for-the-benchmark"

// identityClient sends no Accept-Encoding, or compressing each new entry would be most of what is timed.
var identityClient = &http.Client{Transport: &http.Transport{DisableCompression: true}}

// startRedis runs a Redis on the load's core, and sets s.store.
func (s *settings) startRedis(ctx context.Context) (stop func(), err error) {
	address, err := loopback.FreeAddress()
	if err != nil {
		return nil, err
	}
	host, port, _ := net.SplitHostPort(address)
	dir, err := os.MkdirTemp("", "stagecache-bench")
	if err != nil {
		return nil, err
	}
	redis, err := process.Start(ctx, dir, nil, pinned(s.loadCore, "redis-server", "--bind", host, "--port", port, "--save", "", "--appendonly", "no")...)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	stop = func() {
		_ = redis.Stop() // An early exit shows as a failed request.
		os.RemoveAll(dir)
	}
	// The load shares its core, so a request may have to wait for it.
	s.store = "redis://" + address + "?request_timeout=1s"
	for giveUp := time.Now().Add(process.Grace); time.Now().Before(giveUp); time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("tcp", address); err == nil {
			return stop, conn.Close()
		}
	}
	stop()
	return nil, errors.New("it does not listen")
}

func prepareSharedStore(s site) ([]string, error) {
	command, err := prepareStagecache(s)
	return append(command, "--store", s.store), err
}

// pair is two gateways on one store, before an origin that tags all it serves.
type pair struct {
	origin *origin
	nodes  []*instance
	// admin is the first node's.
	admin string
}

func (s *settings) startPair(ctx context.Context) (*pair, error) {
	w := workloads[0]
	w.tag, w.definition = "everything", "cache: {size: 1GB, namespace: "+rand.Text()+"}"+w.definition
	p := &pair{origin: startOrigin(w)}
	var err error
	if p.admin, err = loopback.FreeAddress(); err != nil {
		return p, err
	}
	for _, address := range []string{p.admin, "off"} {
		node, err := s.start(ctx, server{prepare: func(at site) ([]string, error) {
			command, err := prepareSharedStore(at)
			return append([]string{"env", admin.TokenVariable + "=" + adminToken}, append(command, "--admin", address)...), err
		}}, w, p.origin)
		if err != nil {
			return p, err
		}
		p.nodes = append(p.nodes, node)
	}
	return p, nil
}

func (p *pair) stop() {
	for _, node := range p.nodes {
		node.stop()
	}
	p.origin.Close()
}

func (p *pair) getItem(node, item int) error {
	return get(identityClient, fmt.Sprintf("http://%s/items/%d", p.nodes[node].Listen, item))
}

// fill asks a node for this many items.
func (p *pair) fill(node, count int) error {
	// net/http's client keeps two idle connections to a host.
	errs := make([]error, 2)
	var workers sync.WaitGroup
	for worker := range errs {
		workers.Go(func() {
			for item := worker; item < count && errs[worker] == nil; item += len(errs) {
				errs[worker] = p.getItem(node, item)
			}
		})
	}
	workers.Wait()
	return errors.Join(errs...)
}

func timeSharedHit(ctx context.Context, s *settings) ([]time.Duration, error) {
	const count = 5000
	p, err := s.startPair(ctx)
	defer p.stop()
	if err == nil {
		err = p.fill(0, 2*count)
	}
	if err != nil {
		return nil, err
	}
	calls, item := p.origin.calls.Load(), 0
	times, err := repeat(ctx, count, func() error {
		item++
		return p.getItem(1, item)
	})
	if extra := p.origin.calls.Load() - calls; err == nil && extra > 0 {
		p.stop()
		err = fmt.Errorf("the origin was called %d times, so these were not all hits\n%s%s", extra, p.nodes[0].Log(), p.nodes[1].Log())
	}
	return times, err
}

// timeTagPurge times one purge, since filling the cache takes most of a minute.
func timeTagPurge(ctx context.Context, s *settings) ([]time.Duration, error) {
	const count = 100_000
	p, err := s.startPair(ctx)
	defer p.stop()
	if err == nil {
		err = errors.Join(p.fill(0, count), p.fill(1, count))
	}
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+p.admin+"/purge", strings.NewReader(`{"tags":["everything"]}`))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+adminToken)
	start := time.Now()
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	took, calls := time.Since(start), p.origin.calls.Load()
	if err := p.getItem(1, count-1); err != nil || response.StatusCode != http.StatusOK || p.origin.calls.Load() == calls {
		return nil, errors.Join(fmt.Errorf("the purge answered %s and did not reach the other node", response.Status), err)
	}
	return []time.Duration{took}, nil
}
