package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"syscall"
	"time"

	"stagecache/bench/internal/process"
	"stagecache/internal/testenv/loopback"
)

// memoryFolder keeps nginx's cache and Varnish's log off the disk.
const memoryFolder = "/dev/shm"

// An instance is a running server.
type instance struct {
	server
	site
	*process.Process
	loads int // how often wrk has run against it
}

// start runs a server and returns once it has given the workload's response.
func (s *settings) start(ctx context.Context, srv server, w workload, o *origin) (*instance, error) {
	address, err := loopback.FreeAddress()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(memoryFolder, "stagecache-bench")
	if err != nil {
		return nil, err
	}
	in := &instance{server: srv, site: site{
		Dir: dir, Listen: address, Origin: o.Listener.Addr().String(), binary: s.binary, store: s.store, workload: w,
	}}
	if err := in.launch(ctx, s.serverCore); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	if err := in.prime(ctx); err != nil {
		defer in.stop()
		return nil, fmt.Errorf("%w\n%s", err, in.Log())
	}
	return in, nil
}

func (in *instance) launch(ctx context.Context, core int) error {
	// Started by root, the peers do their work as other users.
	if err := os.Chmod(in.Dir, 0o755); err != nil {
		return err
	}
	command, err := in.prepare(in.site)
	if err != nil {
		return err
	}
	in.Process, err = process.Start(ctx, in.Dir, nil, pinned(core, command...)...)
	return err
}

// pinned returns a command that runs on one core.
func pinned(core int, command ...string) []string {
	return append([]string{"taskset", "--cpu-list", strconv.Itoa(core)}, command...)
}

func (in *instance) stop() {
	_ = in.Stop() // An early exit shows as a failed request.
	os.RemoveAll(in.Dir)
}

func (in *instance) url() string { return "http://" + in.Listen + in.workload.target }

// prime waits for the server to listen, and fills its cache.
func (in *instance) prime(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, process.Grace)
	defer cancel()
	for {
		if err := in.checkResponse(ctx); !errors.Is(err, syscall.ECONNREFUSED) {
			return err
		}
		select {
		case <-in.Exited:
			return errors.New("it exited before it listened")
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (in *instance) checkResponse(ctx context.Context) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, in.url(), nil)
	if err != nil {
		return err
	}
	// Like wrk, this sends no Accept-Encoding.
	client := http.Transport{DisableCompression: true, DisableKeepAlives: true}
	response, err := client.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK || !bytes.Equal(body, in.workload.body()) {
		return fmt.Errorf("got %s with %d bytes, which is not the origin's response", response.Status, len(body))
	}
	return nil
}
