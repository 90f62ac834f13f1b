package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"time"
)

const (
	largeObjectSize = 2 << 30
	largeCacheMB    = 256
	slicedRoute     = `
cache: {size: %dMB}
routes:
  - {match: GET /small, origin: 'http://{{.Origin}}'}
  - {match: GET /large, origin: '%s', cache: {ttl: 1h, slice: 8MB}}
`
)

type zeros struct{}

func (zeros) ReadAt(p []byte, _ int64) (int, error) {
	clear(p)
	return len(p), nil
}

// measureLargeObject serves an object eight times the cache's size, twice, and
// reports the most memory that the gateway held.
func (s *settings) measureLargeObject(ctx context.Context) (string, error) {
	large := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Etag", `"zeros"`)
		http.ServeContent(w, r, "zeros.bin", time.Time{}, io.NewSectionReader(zeros{}, 0, largeObjectSize))
	}))
	defer large.Close()
	w := workload{target: "/small", bodySize: 1, definition: fmt.Sprintf(slicedRoute, largeCacheMB, large.URL)}
	o := startOrigin(w)
	defer o.Close()
	in, err := s.start(ctx, server{prepare: prepareStagecache}, w, o)
	if err != nil {
		return "", err
	}
	defer in.stop()
	before, err := in.PeakResident()
	if err != nil {
		return "", err
	}
	for range 2 {
		if err := get(http.DefaultClient, "http://"+in.Listen+"/large"); err != nil {
			return "", err
		}
	}
	peak, err := in.PeakResident()
	return fmt.Sprintf("Serving a 2 GB object twice in 8 MB slices, with a cache of %d MB, took peak resident memory from %d MB to %d MB: "+
		"%d MB beyond the cache.\n", largeCacheMB, before>>20, peak>>20, (peak-before)>>20-largeCacheMB), err
}
